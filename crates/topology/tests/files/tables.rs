//! Edge lists and CSV, as people type and save them.

use crate::{assert_noted, assert_refused, links, network};

#[test]
fn a_reverse_line_gives_the_other_direction_its_cost() {
    assert_eq!(links(&network("a b 1\nb c 2\nb a 5\n")), "a-b:1/5 b-c:2");
    assert_eq!(links(&network("a b 3\nb a\n")), "a-b:3");
    assert_eq!(
        links(&network("a b 1\na b 2\nb a 3\nb a 4")),
        "a-b:1/3 a-b:2/4"
    );
}

#[test]
fn every_way_to_write_a_table_gives_the_same_links() {
    for text in [
        "a b 2.5\nb c 3",
        "  a\t b   2.5  # fibre\n\n\nb c 3\n",
        "a b 2,5\nb c 3,0",
        "a,b,2.5\r\nb,c,3\r\n",
        "a, b, 2.5\rb, c, 3\r",
        "a;b;2,5\n;;\nb;c;3",
        "sep=;\na;b;2,5\nb;c;3",
        "a|b|2.5\nb|c|3",
        ",a,b,2.5,\n,b,c,3,",
        "a,b,cost\na,b,2.5\nb,c,3",
        "Von;Nach;Kosten\na;b;2,5\nb;c;3",
        "Backbone\na b 2.5\nb c 3",
        "Our backbone\na b 2.5\nb c 3",
        "Links from site to site\na b 2.5\nb c 3",
        "Links from site to site\na,b,2.5\nb,c,3",
        "Links of our backbone\na b 2.5\nb c 3",
        "Backbone, 2024\n\nSOURCE,Target,Link Cost (ms)\na,b,\"2,5\"\nb,c,3",
        ",weight,to,from,remark\n0,2.5,b,a,\"two\nlines\"\n1,3,c,b,",
        "from to cost\na b 2.5\nfrom to cost\nb c 3",
        "# source,target,delay,metric\na,b,9,2.5\nb,c,9,3",
        "# from to [cost]\na b 2.5\nb c 3",
        "a b {'weight': 2.5, 'via': 'x, y'}\nb c {'weight': 3}",
    ] {
        assert_eq!(links(&network(text)), "a-b:2.5 b-c:3", "{text}");
    }
}

#[test]
fn names_may_hold_spaces_and_commas() {
    assert_eq!(
        links(&network("Router 1,Router 2\nRouter 2,Router 3")),
        "Router 1-Router 2:1 Router 2-Router 3:1"
    );
    assert_eq!(
        links(&network("\"New York\" Boston 3")),
        "New York-Boston:3"
    );
    assert_eq!(
        links(&network("Rome,+Italy1 Oslo,+Norway2 7")),
        "Rome,+Italy1-Oslo,+Norway2:7"
    );
    assert_eq!(
        links(&network("\"a, \"\"x\"\"\", \"b\", 3")),
        "a, \"x\"-b:3"
    );
}

#[test]
fn both_spellings_of_an_accent_name_one_router() {
    assert_eq!(links(&network("Köln b 1\nb Ko\u{308}ln 2")), "Köln-b:1/2");
}

#[test]
fn routers_may_be_named_like_columns() {
    assert_eq!(
        links(&network("src dst\ndst m\nm src")),
        "src-dst:1 dst-m:1 m-src:1"
    );
    assert_eq!(links(&network("source target 4")), "source-target:4");
    assert_eq!(links(&network("from to\na b")), "a-b:1");
    assert_eq!(
        links(&network("nodes x 1\ngraph x 2")),
        "nodes-x:1 graph-x:2"
    );
}

#[test]
fn relationships_and_other_third_columns_are_not_costs() {
    let snap =
        "# Nodes: 3 Edges: 3\n# FromNodeId ToNodeId Relationship\n1\t2\t-1\n2\t1\t1\n2\t3\t2";
    for text in [
        snap,
        "1|2|-1|bgp\n2|3|0|mlp",
        "from,to,bandwidth\n1,2,10\n2,3,40",
    ] {
        assert_eq!(links(&network(text)), "1-2:1 2-3:1");
        assert_noted(&network(text), "not used");
    }
    assert_refused(
        snap.replace("Edges: 3", "Edges: 9"),
        "net:5: the file announces 9 edges but has 3",
    );
}

#[test]
fn a_separator_is_read_only_where_the_file_shows_what_it_means() {
    assert_eq!(links(&network("a;b;1.250\nb;c;2,5")), "a-b:1250 b-c:2.5");
    assert_eq!(links(&network("a;b;1,250\nb;c;2,5")), "a-b:1.25 b-c:2.5");
    assert_eq!(links(&network("a b 1.250")), "a-b:1.25");
    assert_eq!(
        links(&network("a;b;1 250\nb;c;1,000,000")),
        "a-b:1250 b-c:1000000"
    );
    assert_refused(
        "a;b;2\nb;c;1.250",
        "net:2: cost \"1.250\" could have decimals",
    );
    assert_refused("a b 1,250", "net:1: cost \"1,250\" could have decimals");
}

#[test]
fn what_is_wrong_is_refused_with_its_line() {
    assert_refused("a b 1\n\nb c 0", "net:3: cost \"0\" must be above zero");
    assert_refused("a b -2", "net:1: cost \"-2\" must be above zero");
    assert_refused("a b 1O\nb c 2", "net:1: cost \"1O\" is not a number");
    assert_refused("x y 1O\nb c 2", "net:1: cost \"1O\" is not a number");
    assert_refused("a b inf", "net:1: cost \"inf\" is not a number");
    assert_refused("a b 1\nc", "net:2: \"c\" does not name two routers");
    assert_refused("a b 1 2", "net:1: \"a b 1 2\" has too many fields");
    assert_refused(
        "from,to,cost\na,b,1\nb,c",
        "net:3: this link has no \"cost\"",
    );
    assert_refused(
        "from,to,cost,cost\na,b,1,2",
        "net:2: cost \"2\" contradicts \"1\"",
    );
    assert_refused("a,b,1\n\"b,c,1", "net:2: a quote is never closed");
    assert_refused(
        "to,cost,delay\nb,1,2",
        "net:1: the header needs two columns",
    );
    assert_refused("# nothing\n", "net: the file has no routers");
    assert_refused(" \n", "net: the file is empty");
}

#[test]
fn nothing_is_guessed_or_left_out_in_silence() {
    let net = network("Backbone\na b 2\na a 1\na b 2\nb A");
    assert_noted(&net, "line 1 is taken for a title");
    assert_noted(&net, "to itself are left out: line 3");
    assert_noted(&net, "parallel links: line 4");
    assert_noted(&net, "without a cost get 1: line 5");
    assert_noted(&net, "only in case");
}

#[test]
fn columns_give_probabilities_and_risk_groups() {
    let net =
        network("from,to,Failure-Probability,SRLG\na,b,0.7%,9 7\nb,c,,east duct;7\nc,a,1e-3,-");
    let risks: Vec<_> = net
        .links
        .iter()
        .map(|link| (link.failure_probability, &link.risk_groups[..]))
        .collect();
    assert_eq!(
        risks,
        [
            (Some(0.007), &[7, 9][..]),
            (None, &[7, 10]),
            (Some(0.001), &[])
        ]
    );
    assert_refused(
        "from,to,pfail\na,b,1.5",
        "net:2: pfail \"1.5\" must be from 0 to 1",
    );
    assert_refused(
        "from,to,pfail\na,b,0.1\nb,a,0.2",
        "net:3: pfail \"0.2\" differs",
    );
}
