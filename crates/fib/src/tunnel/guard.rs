//! The packet filter that keeps strangers out of the tunnel. It lives in the kernel, so it holds
//! while the daemon is stopped or dead. Routing rules could not do this: local delivery precedes them.

use std::collections::BTreeSet;

use ipnet::Ipv4Net;
use netlink_sys::protocols::NETLINK_NETFILTER;

use super::TUNNEL_PORT;
use crate::error::{Context, Error};
use crate::kernel::nftables::Action::{Accept, CopyServiceFrom, Drop};
use crate::kernel::nftables::Match::{Destination, DestinationOutside, Interface, UdpPort};
use crate::kernel::nftables::{self, Chain, Table};
use crate::netlink::{Refusal, Request, Socket};

pub(crate) const GUARD_TABLE: &str = "sidestep";
const TABLE: Table = Table(GUARD_TABLE);
const PREROUTING: Chain = Chain {
    name: "prerouting",
    hook: libc::NF_INET_PRE_ROUTING,
};
/// Sees datagrams after reassembly, so fragments cannot hide their port.
const INPUT: Chain = Chain {
    name: "input",
    hook: libc::NF_INET_LOCAL_IN,
};
const OUTPUT: Chain = Chain {
    name: "output",
    hook: libc::NF_INET_LOCAL_OUT,
};
/// The headers of UDP and VXLAN-GPE.
const WRAPPING_LEN: u32 = 16;
/// Starts the comment by which a successor learns which interfaces were trusted.
const TRUSTED: &str = "neighbour on interface ";

#[derive(Debug)]
pub(crate) struct Guard {
    socket: Socket,
    written: Option<Written>,
}

#[derive(Debug)]
struct Written {
    trusted: BTreeSet<u32>,
    /// The table as the kernel described it just afterwards.
    snapshot: Vec<Vec<u8>>,
}

impl Guard {
    pub(crate) fn open() -> Result<Self, Error> {
        Ok(Self {
            socket: Socket::open(NETLINK_NETFILTER)?,
            written: None,
        })
    }

    pub(super) fn port(&self) -> u32 {
        self.socket.port()
    }

    /// The interfaces that the guard in the kernel trusts, whoever wrote it.
    pub(crate) fn read_trusted(&mut self) -> Result<BTreeSet<u32>, Error> {
        let comments = self
            .socket
            .query(&TABLE.dump_rules(), nftables::rule_comment);
        let index = |comment: &String| comment.strip_prefix(TRUSTED)?.parse().ok();
        Ok(comments
            .trying_to("read the nftables table")?
            .iter()
            .filter_map(index)
            .collect())
    }

    pub(super) fn write(&mut self, pool: Ipv4Net, trusted: BTreeSet<u32>) -> Result<(), Error> {
        if self
            .written
            .as_ref()
            .is_some_and(|written| written.trusted == trusted)
        {
            return Ok(());
        }
        self.written = None;
        // Some kernels let no user namespace change packets. The guard matters more than the marks.
        self.replace_table([contents(pool, &trusted), marking(pool)].concat())
            .or_else(|_| self.replace_table(contents(pool, &trusted)))
            .trying_to("write the nftables table")?;
        self.written = Some(Written {
            trusted,
            snapshot: self.snapshot()?,
        });
        Ok(())
    }

    pub(super) fn remove(&mut self) -> Result<(), Error> {
        self.written = None;
        if self.snapshot()?.is_empty() {
            return Ok(());
        }
        self.replace_table(Vec::new())
            .trying_to("delete the nftables table")
    }

    /// Makes the next `write` start afresh if anyone has touched the table.
    pub(super) fn audit(&mut self) -> Result<(), Error> {
        let snapshot = self.snapshot()?;
        self.written.take_if(|written| written.snapshot != snapshot);
        Ok(())
    }

    fn replace_table(&mut self, contents: Vec<Request>) -> Result<(), Refusal> {
        // Creating it first lets the deletion succeed whether or not it was there.
        let changes = [TABLE.create(), TABLE.delete()].into_iter().chain(contents);
        self.socket
            .batch(&nftables::transaction(changes))
            .into_iter()
            .collect()
    }

    fn snapshot(&mut self) -> Result<Vec<Vec<u8>>, Error> {
        let mut snapshot = Vec::new();
        for question in [
            TABLE.get(),
            TABLE.get_chain(PREROUTING),
            TABLE.get_chain(INPUT),
            TABLE.get_chain(OUTPUT),
            TABLE.dump_rules(),
        ] {
            let answers = self.socket.query(&question, nftables::content);
            snapshot.extend(answers.trying_to("read the nftables table")?);
        }
        Ok(snapshot)
    }
}

fn contents(pool: Ipv4Net, trusted: &BTreeSet<u32>) -> Vec<Request> {
    let (outside, pool, port) = (
        DestinationOutside(pool),
        Destination(pool),
        UdpPort(TUNNEL_PORT),
    );
    let mut requests = vec![
        TABLE.create(),
        TABLE.add_chain(PREROUTING),
        TABLE.add_chain(INPUT),
        // So ordinary traffic meets one rule, however many neighbours there are.
        TABLE.add_rule(PREROUTING, &[outside], Accept, "not a repair"),
    ];
    requests.extend(trusted.iter().map(|&index| {
        TABLE.add_rule(
            PREROUTING,
            &[Interface(index), pool],
            Accept,
            &format!("{TRUSTED}{index}"),
        )
    }));
    requests.extend([
        TABLE.add_rule(PREROUTING, &[pool], Drop, "not-via address from elsewhere"),
        // Of the pool, only our own addresses are delivered here.
        TABLE.add_rule(INPUT, &[port, pool], Accept, "repair that ends here"),
        TABLE.add_rule(INPUT, &[port], Drop, "tunnel packet to another address"),
    ]);
    requests
}

/// RFC 2983's uniform model. A device that takes its destinations from routes cannot inherit marks.
fn marking(pool: Ipv4Net) -> Vec<Request> {
    let wrapped = [Destination(pool), UdpPort(TUNNEL_PORT)];
    let copy = CopyServiceFrom(WRAPPING_LEN);
    vec![
        TABLE.add_chain(OUTPUT),
        TABLE.add_rule(OUTPUT, &wrapped, copy, "a repair keeps its DSCP"),
    ]
}
