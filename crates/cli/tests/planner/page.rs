//! The web page, in headless Chromium.

use crate::browser::Browser;
use crate::{SQUARE, sidestep};

/// The body of the page after its scripts have run, followed by `action`.
fn rendered(browser: &Browser, topology: &str, options: &[&str], action: &str) -> String {
    let folder = browser.folder();
    let page = folder.path().join("page.html");
    let options = [options, &["--html", page.to_str().unwrap()]].concat();
    let outcome = sidestep("plan", topology, &options);
    assert!(outcome.status < 2, "{}", outcome.stderr);
    let html = std::fs::read_to_string(&page).unwrap();
    let drop_scripts = "for (const script of [...document.scripts]) script.remove()";
    std::fs::write(
        &page,
        format!("{html}<script>{action}; {drop_scripts}</script>"),
    )
    .unwrap();

    let dom = browser.dom(&page);
    dom.split_once("<body>").unwrap().1.into()
}

#[test]
fn links_are_coloured_and_a_click_shows_the_detours() {
    let Some(browser) = Browser::or_skip() else {
        return;
    };
    let click = "document.querySelectorAll('.link')[2].dispatchEvent(new Event('click'))";
    let body = rendered(
        browser,
        &format!("{SQUARE}d e\n"),
        &["--target", "1"],
        click,
    );
    assert_eq!(body.matches("class=\"link tunnel").count(), 4);
    assert_eq!(body.matches("class=\"link bridge").count(), 1);
    for shown in [
        "<h2>c – d</h2>",
        "c → b → a → d",
        "class=\"detour tunnel",
        "class=\"curve",
    ] {
        assert!(body.contains(shown), "{shown} is not in {body}");
    }
    assert!(body.contains("No repair can help these bridges: d - e."));
}

#[test]
fn names_stay_text() {
    let Some(browser) = Browser::or_skip() else {
        return;
    };
    let name = "</script><img src=x onerror=alert(1)><!--";
    let topology = format!("from,to\n\"{name}\",b\nb,c\nc,\"{name}\"\n");
    let body = rendered(browser, &topology, &[], "");
    assert!(body.contains("&lt;/script&gt;&lt;img src=x onerror=alert(1)&gt;&lt;!--</text>"));
    assert!(!body.contains("<img"));
}

#[test]
fn a_chosen_pair_shows_its_three_paths() {
    let Some(browser) = Browser::or_skip() else {
        return;
    };
    let network = "s a 2\na t 1\ns b 2\nb t 2\nb c 1\nc t 1\nt x 1\n";
    let body = rendered(browser, network, &["--from", "s", "--to", "t"], "");
    for shown in [
        "Shortest · cost 3 · worst 8</strong><span class=\"quiet\">s → a → t<",
        "Recovery · cost 4</strong><span class=\"quiet\">s → b → t<",
        "Guaranteed · cost 4 · worst 4</strong><span class=\"quiet\">s → b → t<",
        "class=\"detour guaranteed",
    ] {
        assert!(body.contains(shown), "{shown} is not in {body}");
    }

    let choose = "byId('to').value = '5'; byId('to').dispatchEvent(new Event('change'))";
    let body = rendered(browser, network, &["--from", "s"], choose);
    assert!(body.contains("worst cut off</strong><span class=\"quiet\">s → a → t → x<"));
    assert!(body.contains(">s → b → t → x<") && body.contains("Guaranteed · none"));
}

#[test]
fn communities_are_listed_and_colour_the_map() {
    let Some(browser) = Browser::or_skip() else {
        return;
    };
    let triangles = "a b\nb c\nc a\nc x\nx y\ny z\nz x\n";
    let body = rendered(browser, triangles, &[], "byId('colour').click()");
    assert!(body.contains("Girvan-Newman finds 2, with modularity 0.357"));
    assert!(body.contains("<td>x, y, z</td>") && body.contains("class=\"communities\""));
    assert_eq!(body.matches("--community: oklch(70% 0.17 25)").count(), 3);
}
