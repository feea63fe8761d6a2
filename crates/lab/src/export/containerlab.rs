//! The topology file and the image that containerlab needs.

use super::AWAIT_INTERFACE;
use crate::Blueprint;

const CONTAINERFILE: &str = r#"FROM debian:stable-slim
RUN apt-get update \
    && apt-get install -y --no-install-recommends iproute2 iputils-ping \
    && rm -rf /var/lib/apt/lists/*
COPY sidestep /usr/bin/sidestep
CMD ["sh", "-ec", "sh /etc/sidestep/setup.sh; exec sidestep run --config /etc/sidestep/sidestep.toml"]
"#;

const HEADING: &str = "\
name: sidestep
topology:
  defaults:
    kind: linux
    image: sidestep:latest
    image-pull-policy: Never
  nodes:
";

pub(super) fn files(blueprint: &Blueprint) -> Vec<(String, String)> {
    let mut files = vec![("Containerfile".into(), CONTAINERFILE.into())];
    let mut nodes = String::from_iter(blueprint.routers().map(|n| node(&blueprint.label(n))));
    let mut links = String::new();
    for (index, segment) in blueprint.segments.iter().enumerate() {
        let ends = Vec::from_iter(segment.ports.iter().map(|port| {
            let interface = blueprint.interface(port.node, index);
            format!("{}:{interface}", blueprint.label(port.node))
        }));
        if let [a, b] = &ends[..] {
            links += &link(a, b);
            continue;
        }
        // Containerlab's own kind of bridge would have to be made on the host beforehand.
        let switch = format!("lan{index}");
        nodes += &node(&switch);
        nodes += "      cmd: sh -ec 'sh /etc/sidestep/setup.sh; exec sleep infinity'\n";
        files.push((format!("{switch}/setup.sh"), switch_script(ends.len())));
        for (port, end) in (1..).zip(&ends) {
            links += &link(end, &format!("{switch}:eth{port}"));
        }
    }
    let mut topology = format!("{HEADING}{nodes}");
    if !links.is_empty() {
        topology += &format!("  links:\n{links}");
    }
    files.push(("sidestep.clab.yml".into(), topology));
    files
}

fn node(name: &str) -> String {
    format!("    {name}:\n      binds: [\"{name}:/etc/sidestep:ro\"]\n")
}

fn link(a: &str, b: &str) -> String {
    format!("    - endpoints: [\"{a}\", \"{b}\"]\n")
}

fn switch_script(ports: usize) -> String {
    let join = |port| format!("await eth{port}\nip link set eth{port} master lan up\n");
    let ports = String::from_iter((1..=ports).map(join));
    format!("{AWAIT_INTERFACE}\nip link add lan up type bridge\n{ports}")
}
