//! The BFD control packet (RFC 5880 4.1).

use std::fmt;
use std::time::Duration;

use bytes::BufMut;

use crate::Malformed;
use crate::reader::{Reader, flag};

/// The UDP port of single-hop sessions (RFC 5881 4).
pub const PORT: u16 = 3784;

const VERSION: u8 = 1;
const LENGTH: u8 = 24;
const POLL: u8 = 0x20;
const FINAL: u8 = 0x10;
const AUTHENTICATED: u8 = 0x04;
const DEMAND: u8 = 0x02;
const MULTIPOINT: u8 = 0x01;

/// A session's state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// Switched off, which says nothing about the path.
    AdminDown,
    /// The other side is not heard.
    Down,
    /// The other side is heard, and has yet to hear us.
    Init,
    /// Both hear each other.
    Up,
}

/// Why a session last went down. Unknown values are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Diagnostic(pub u8);

impl Diagnostic {
    /// It has not.
    pub const NONE: Self = Self(0);
    /// Nothing came for a detection time.
    pub const TIME_EXPIRED: Self = Self(1);
    /// The other side said that it was down.
    pub const NEIGHBOR_DOWN: Self = Self(3);
    /// It was switched off.
    pub const ADMIN_DOWN: Self = Self(7);
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NONE => f.write_str("none"),
            Self::TIME_EXPIRED => f.write_str("detection time expired"),
            Self::NEIGHBOR_DOWN => f.write_str("neighbour signalled down"),
            Self::ADMIN_DOWN => f.write_str("administratively down"),
            Self(code) => write!(f, "code {code}"),
        }
    }
}

/// A control packet. We send no echo packets and ask for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control {
    /// Why the sender's session last went down.
    pub diagnostic: Diagnostic,
    /// The sender's state.
    pub state: State,
    /// The sender asks for an answer at once.
    pub poll: bool,
    /// This is that answer.
    pub is_final: bool,
    /// An authentication section follows. It is neither decoded nor encoded.
    pub authenticated: bool,
    /// The sender wants no periodic packets.
    pub demand: bool,
    /// How many of the sender's packets may be missed.
    pub multiplier: u8,
    /// The sender's name for the session.
    pub my_discriminator: u32,
    /// The receiver's name for it, or zero if the sender does not know it.
    pub your_discriminator: u32,
    /// How often the sender would like to send.
    pub desired_tx: Duration,
    /// How often the sender can receive.
    pub required_rx: Duration,
}

impl Control {
    /// Decodes a UDP payload, with those checks of RFC 5880 6.8.6 that need no session.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader::new(bytes, "truncated BFD packet");
        let [first, flags, multiplier, length] = reader.array()?;
        let control = Self {
            diagnostic: Diagnostic(first & 0x1f),
            state: [State::AdminDown, State::Down, State::Init, State::Up][usize::from(flags >> 6)],
            poll: flags & POLL != 0,
            is_final: flags & FINAL != 0,
            authenticated: flags & AUTHENTICATED != 0,
            demand: flags & DEMAND != 0,
            multiplier,
            my_discriminator: reader.u32()?,
            your_discriminator: reader.u32()?,
            desired_tx: Duration::from_micros(reader.u32()?.into()),
            required_rx: Duration::from_micros(reader.u32()?.into()),
        };
        let shortest = LENGTH + flag(control.authenticated, 2);
        let knows_us = matches!(control.state, State::Init | State::Up);
        let faults = [
            (first >> 5 != VERSION, "not BFD version 1"),
            (
                length < shortest || usize::from(length) > bytes.len(),
                "wrong BFD length",
            ),
            (multiplier == 0, "BFD multiplier of zero"),
            (flags & MULTIPOINT != 0, "multipoint BFD"),
            (control.my_discriminator == 0, "BFD discriminator of zero"),
            (
                knows_us && control.your_discriminator == 0,
                "BFD session up without our discriminator",
            ),
        ];
        match faults.into_iter().find(|&(found, _)| found) {
            Some((_, reason)) => Err(Malformed(reason)),
            None => Ok(control),
        }
    }

    /// The UDP payload.
    pub fn encode(&self) -> Vec<u8> {
        let flags = flag(self.poll, POLL) | flag(self.is_final, FINAL) | flag(self.demand, DEMAND);
        let first = VERSION << 5 | self.diagnostic.0 & 0x1f;
        let mut out = vec![
            first,
            (self.state as u8) << 6 | flags,
            self.multiplier,
            LENGTH,
        ];
        out.put_u32(self.my_discriminator);
        out.put_u32(self.your_discriminator);
        for interval in [self.desired_tx, self.required_rx, Duration::ZERO] {
            out.put_u32(interval.as_micros().try_into().unwrap_or(u32::MAX));
        }
        out
    }
}
