//! As much of nftables as the tunnel's guard needs (`linux/netfilter/nf_tables.h`).

use ipnet::Ipv4Net;

use crate::netlink::{APPEND, CREATE, DUMP, Reply, Request};

const NFTA_TABLE_NAME: u16 = 1;
const NFTA_CHAIN_TABLE: u16 = 1;
const NFTA_CHAIN_NAME: u16 = 3;
const NFTA_CHAIN_HOOK: u16 = 4;
const NFTA_CHAIN_TYPE: u16 = 7;
const NFTA_HOOK_HOOKNUM: u16 = 1;
const NFTA_HOOK_PRIORITY: u16 = 2;
const NFTA_RULE_TABLE: u16 = 1;
const NFTA_RULE_CHAIN: u16 = 2;
const NFTA_RULE_EXPRESSIONS: u16 = 4;
const NFTA_RULE_USERDATA: u16 = 7;
const NFTA_LIST_ELEM: u16 = 1;
const NFTA_EXPR_NAME: u16 = 1;
const NFTA_EXPR_DATA: u16 = 2;
const NFTA_DATA_VALUE: u16 = 1;
const NFTA_DATA_VERDICT: u16 = 2;
const NFTA_VERDICT_CODE: u16 = 1;
const NFTA_META_DREG: u16 = 1;
const NFTA_META_KEY: u16 = 2;
const NFTA_PAYLOAD_DREG: u16 = 1;
const NFTA_PAYLOAD_BASE: u16 = 2;
const NFTA_PAYLOAD_OFFSET: u16 = 3;
const NFTA_PAYLOAD_LEN: u16 = 4;
const NFTA_PAYLOAD_SREG: u16 = 5;
const NFTA_PAYLOAD_CSUM_TYPE: u16 = 6;
const NFTA_PAYLOAD_CSUM_OFFSET: u16 = 7;
const NFTA_BITWISE_SREG: u16 = 1;
const NFTA_BITWISE_DREG: u16 = 2;
const NFTA_BITWISE_LEN: u16 = 3;
const NFTA_BITWISE_MASK: u16 = 4;
const NFTA_BITWISE_XOR: u16 = 5;
const NFTA_CMP_SREG: u16 = 1;
const NFTA_CMP_OP: u16 = 2;
const NFTA_CMP_DATA: u16 = 3;
const NFTA_IMMEDIATE_DREG: u16 = 1;
const NFTA_IMMEDIATE_DATA: u16 = 2;
const REGISTER: u32 = libc::NFT_REG_1 as u32;
/// The tag under which `nft` keeps a comment in a rule's user data.
const COMMENT: u8 = 0;

/// A filter chain that accepts whatever its rules do not drop.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Chain {
    pub(crate) name: &'static str,
    pub(crate) hook: i32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Match {
    Interface(u32),
    Destination(Ipv4Net),
    /// An IPv4 destination outside the prefix.
    DestinationOutside(Ipv4Net),
    UdpPort(u16),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Action {
    Accept,
    Drop,
    /// Gives an IPv4 header without options the type of service of the IPv4 packet that lies so
    /// many bytes into its payload.
    CopyServiceFrom(u32),
}

/// A table of the `inet` family, which sees IPv4 and IPv6.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Table(pub(crate) &'static str);

impl Table {
    fn request(self, message: i32, flags: u16, name_attribute: u16) -> Request {
        let kind = (libc::NFNL_SUBSYS_NFTABLES << 8 | message) as u16;
        Request::new(kind, flags, &[&[libc::NFPROTO_INET as u8, 0, 0, 0]])
            .string(name_attribute, self.0)
    }

    /// Succeeds also if the table exists.
    pub(crate) fn create(self) -> Request {
        self.request(libc::NFT_MSG_NEWTABLE, CREATE, NFTA_TABLE_NAME)
    }

    pub(crate) fn delete(self) -> Request {
        self.request(libc::NFT_MSG_DELTABLE, 0, NFTA_TABLE_NAME)
    }

    pub(crate) fn get(self) -> Request {
        self.request(libc::NFT_MSG_GETTABLE, 0, NFTA_TABLE_NAME)
    }

    pub(crate) fn get_chain(self, chain: Chain) -> Request {
        self.request(libc::NFT_MSG_GETCHAIN, 0, NFTA_CHAIN_TABLE)
            .string(NFTA_CHAIN_NAME, chain.name)
    }

    pub(crate) fn dump_rules(self) -> Request {
        self.request(libc::NFT_MSG_GETRULE, DUMP, NFTA_RULE_TABLE)
    }

    pub(crate) fn add_chain(self, chain: Chain) -> Request {
        self.request(libc::NFT_MSG_NEWCHAIN, CREATE, NFTA_CHAIN_TABLE)
            .string(NFTA_CHAIN_NAME, chain.name)
            .string(NFTA_CHAIN_TYPE, "filter")
            .nested(NFTA_CHAIN_HOOK, |hook| {
                hook.be32(NFTA_HOOK_HOOKNUM, chain.hook as u32)
                    .be32(NFTA_HOOK_PRIORITY, libc::NF_IP_PRI_RAW as u32)
            })
    }

    pub(crate) fn add_rule(
        self,
        chain: Chain,
        matches: &[Match],
        action: Action,
        comment: &str,
    ) -> Request {
        let user_data = [
            &[COMMENT, comment.len() as u8 + 1],
            comment.as_bytes(),
            &[0],
        ]
        .concat();
        self.request(libc::NFT_MSG_NEWRULE, CREATE | APPEND, NFTA_RULE_TABLE)
            .string(NFTA_RULE_CHAIN, chain.name)
            .bytes(NFTA_RULE_USERDATA, &user_data)
            .nested(NFTA_RULE_EXPRESSIONS, |list| {
                act(matches.iter().fold(list, test), action)
            })
    }
}

pub(crate) fn rule_comment(reply: Reply) -> Option<String> {
    match reply.split::<4>()?.1.bytes(NFTA_RULE_USERDATA)? {
        [COMMENT, _, text @ .., 0] => String::from_utf8(text.to_vec()).ok(),
        _ => None,
    }
}

/// The `inet` table that an event is about. Every kind of object names it in its first attribute.
pub(crate) fn table_name(event: Reply) -> Option<String> {
    let ([family, ..], attributes) = event.split::<4>()?;
    (attributes.string(NFTA_TABLE_NAME)).filter(|_| i32::from(family) == libc::NFPROTO_INET)
}

/// What a reply says about its object, without the generation number of the whole rule set.
pub(crate) fn content(reply: Reply) -> Option<Vec<u8>> {
    Some(reply.split::<4>()?.1.0.to_vec())
}

/// Frames changes so that packets see all of them or none.
pub(crate) fn transaction(changes: impl IntoIterator<Item = Request>) -> Vec<Request> {
    let subsystem = (libc::NFNL_SUBSYS_NFTABLES as u16).to_be_bytes();
    let mark = |kind: i32| [Request::new(kind as u16, 0, &[&[0, 0], &subsystem])];
    let (begin, end) = (
        mark(libc::NFNL_MSG_BATCH_BEGIN),
        mark(libc::NFNL_MSG_BATCH_END),
    );
    begin.into_iter().chain(changes).chain(end).collect()
}

fn test(list: Request, condition: &Match) -> Request {
    match *condition {
        Match::Interface(index) => meta_is(list, libc::NFT_META_IIF, &index.to_ne_bytes()),
        Match::Destination(prefix) => {
            // A prefix at the top of the address space must not catch the limited broadcast.
            let last = prefix.broadcast().to_bits().min(u32::MAX - 1);
            let list = meta_is(list, libc::NFT_META_NFPROTO, &[libc::NFPROTO_IPV4 as u8]);
            let list = load(list, libc::NFT_PAYLOAD_NETWORK_HEADER, 16, 4);
            let list = compare(list, libc::NFT_CMP_GTE, &prefix.network().octets());
            compare(list, libc::NFT_CMP_LTE, &last.to_be_bytes())
        }
        Match::DestinationOutside(prefix) => {
            let list = meta_is(list, libc::NFT_META_NFPROTO, &[libc::NFPROTO_IPV4 as u8]);
            let list = load(list, libc::NFT_PAYLOAD_NETWORK_HEADER, 16, 4);
            let list = mask(list, &prefix.netmask().octets(), &[0; 4]);
            compare(list, libc::NFT_CMP_NEQ, &prefix.network().octets())
        }
        Match::UdpPort(port) => {
            let list = meta_is(list, libc::NFT_META_L4PROTO, &[libc::IPPROTO_UDP as u8]);
            let list = load(list, libc::NFT_PAYLOAD_TRANSPORT_HEADER, 2, 2);
            compare(list, libc::NFT_CMP_EQ, &port.to_be_bytes())
        }
    }
}

fn expression(list: Request, name: &str, fill: impl FnOnce(Request) -> Request) -> Request {
    list.nested(NFTA_LIST_ELEM, |element| {
        element
            .string(NFTA_EXPR_NAME, name)
            .nested(NFTA_EXPR_DATA, fill)
    })
}

fn meta_is(list: Request, key: i32, value: &[u8]) -> Request {
    let list = expression(list, "meta", |meta| {
        meta.be32(NFTA_META_DREG, REGISTER)
            .be32(NFTA_META_KEY, key as u32)
    });
    compare(list, libc::NFT_CMP_EQ, value)
}

fn load(list: Request, header: i32, offset: u32, len: u32) -> Request {
    expression(list, "payload", |payload| {
        payload
            .be32(NFTA_PAYLOAD_DREG, REGISTER)
            .be32(NFTA_PAYLOAD_BASE, header as u32)
            .be32(NFTA_PAYLOAD_OFFSET, offset)
            .be32(NFTA_PAYLOAD_LEN, len)
    })
}

fn compare(list: Request, operator: i32, value: &[u8]) -> Request {
    expression(list, "cmp", |cmp| {
        cmp.be32(NFTA_CMP_SREG, REGISTER)
            .be32(NFTA_CMP_OP, operator as u32)
            .nested(NFTA_CMP_DATA, |data| data.bytes(NFTA_DATA_VALUE, value))
    })
}

/// Keeps the bits of `kept`, and then flips those of `flipped`.
fn mask(list: Request, kept: &[u8], flipped: &[u8]) -> Request {
    expression(list, "bitwise", |bitwise| {
        bitwise
            .be32(NFTA_BITWISE_SREG, REGISTER)
            .be32(NFTA_BITWISE_DREG, REGISTER)
            .be32(NFTA_BITWISE_LEN, kept.len() as u32)
            .nested(NFTA_BITWISE_MASK, |data| data.bytes(NFTA_DATA_VALUE, kept))
            .nested(NFTA_BITWISE_XOR, |data| {
                data.bytes(NFTA_DATA_VALUE, flipped)
            })
    })
}

fn act(list: Request, action: Action) -> Request {
    match action {
        Action::Accept => decide(list, libc::NF_ACCEPT),
        Action::Drop => decide(list, libc::NF_DROP),
        Action::CopyServiceFrom(offset) => {
            // The checksum is corrected by whole words, so the byte before is written too.
            const VERSION_AND_LENGTH: u8 = 0x45;
            const CHECKSUM_OFFSET: u32 = 10;
            let list = load(list, libc::NFT_PAYLOAD_TRANSPORT_HEADER, offset, 2);
            let list = mask(list, &[0, 0xff], &[VERSION_AND_LENGTH, 0]);
            expression(list, "payload", |payload| {
                payload
                    .be32(NFTA_PAYLOAD_SREG, REGISTER)
                    .be32(NFTA_PAYLOAD_BASE, libc::NFT_PAYLOAD_NETWORK_HEADER as u32)
                    .be32(NFTA_PAYLOAD_OFFSET, 0)
                    .be32(NFTA_PAYLOAD_LEN, 2)
                    .be32(NFTA_PAYLOAD_CSUM_TYPE, libc::NFT_PAYLOAD_CSUM_INET as u32)
                    .be32(NFTA_PAYLOAD_CSUM_OFFSET, CHECKSUM_OFFSET)
            })
        }
    }
}

fn decide(list: Request, verdict: i32) -> Request {
    let code = |request: Request| request.be32(NFTA_VERDICT_CODE, verdict as u32);
    expression(list, "immediate", |immediate| {
        immediate
            .be32(NFTA_IMMEDIATE_DREG, libc::NFT_REG_VERDICT as u32)
            .nested(NFTA_IMMEDIATE_DATA, |data| {
                data.nested(NFTA_DATA_VERDICT, code)
            })
    })
}
