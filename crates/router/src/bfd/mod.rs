//! Single-hop BFD in asynchronous mode (RFC 5880, RFC 5881, RFC 5882).

mod session;

use std::collections::{BTreeMap, VecDeque};
use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_wire::bfd::Control;

pub(crate) use session::Session;

use crate::time::earliest;
use crate::{Datagram, Transmit, WatchedNeighbor};

/// RFC 5881 5: only a packet from the link itself can arrive with this TTL.
const ONE_HOP_TTL: u8 = 255;

/// The BFD sessions of one router.
///
/// It is apart from [`Router`](crate::Router) so that it can run on another thread, where no SPF
/// delays it. It is called in the same way; give it [`Router::watched_neighbors`](crate::Router::watched_neighbors),
/// and give the router its failures.
#[derive(Debug)]
pub struct Bfd {
    pub(crate) sessions: BTreeMap<(u32, Ipv4Addr), Session>,
    pub(crate) dropped: BTreeMap<&'static str, u64>,
    random: ChaCha8Rng,
    transmits: VecDeque<Transmit>,
    failures: VecDeque<WatchedNeighbor>,
}

impl Bfd {
    /// No sessions yet. The seed gives the discriminators and the jitter.
    pub fn new(seed: u64) -> Self {
        Self {
            sessions: BTreeMap::new(),
            dropped: BTreeMap::new(),
            random: ChaCha8Rng::seed_from_u64(seed),
            transmits: VecDeque::new(),
            failures: VecDeque::new(),
        }
    }

    /// Makes these the neighbours that are watched.
    pub fn watch(&mut self, now: Instant, neighbors: &[WatchedNeighbor]) {
        let wanted: BTreeMap<_, _> = neighbors
            .iter()
            .map(|&n| ((n.endpoint.interface, n.address), n))
            .collect();
        for (_, session) in self
            .sessions
            .iter_mut()
            .filter(|(key, _)| !wanted.contains_key(key))
        {
            session.retire(now);
        }
        for (key, neighbor) in wanted {
            match self.sessions.get_mut(&key) {
                Some(session) => session.configure(now, neighbor),
                None => {
                    let session = Session::new(now, neighbor, self.new_discriminator());
                    self.sessions.insert(key, session);
                }
            }
        }
    }

    fn new_discriminator(&mut self) -> u32 {
        loop {
            let candidate = self.random.random_range(1..=u32::MAX);
            if self.sessions.values().all(|s| s.discriminator != candidate) {
                return candidate;
            }
        }
    }

    /// Takes in a UDP payload, and the TTL that it came with.
    pub fn handle_packet(&mut self, now: Instant, datagram: Datagram<'_>, ttl: u8) {
        if let Err(reason) = self.receive(now, datagram, ttl) {
            *self.dropped.entry(reason).or_default() += 1;
        }
    }

    /// RFC 5880 6.8.6, as far as the session.
    fn receive(
        &mut self,
        now: Instant,
        datagram: Datagram<'_>,
        ttl: u8,
    ) -> Result<(), &'static str> {
        if ttl != ONE_HOP_TTL {
            return Err("TTL below 255");
        }
        let control = Control::decode(datagram.bytes).map_err(|malformed| malformed.reason())?;
        if control.authenticated {
            return Err("authenticated BFD is not supported");
        }
        let interface = datagram.interface;
        let on_link = (interface, Ipv4Addr::UNSPECIFIED)..=(interface, Ipv4Addr::BROADCAST);
        let mut sessions = self.sessions.range_mut(on_link).map(|(_, session)| session);
        let session = sessions.find(|session| match control.your_discriminator {
            // RFC 5881 6: on a point-to-point link, any source address will do.
            0 => session.neighbor.point_to_point || session.neighbor.address == datagram.from,
            discriminator => session.discriminator == discriminator,
        });
        let session = session.ok_or("no such session")?;
        if session.receive(now, &control) {
            self.failures.push_back(session.neighbor);
        }
        Ok(())
    }

    /// The caller woke this much later than it had asked to. If the whole host stood still, so did
    /// the neighbours, and they get a little longer. Call it before [`advance`](Self::advance).
    pub fn handle_pause(&mut self, now: Instant, late: Duration) {
        for session in self.sessions.values_mut() {
            session.excuse(now, late);
        }
    }

    /// Does what is due.
    pub fn advance(&mut self, now: Instant) {
        for session in self.sessions.values_mut() {
            if session.expire(now) {
                self.failures.push_back(session.neighbor);
            }
            while let Some(control) = session.poll_control(now, &mut self.random) {
                self.transmits.push_back(Transmit {
                    from: session.neighbor.endpoint,
                    to: session.neighbor.address,
                    bytes: control.encode(),
                });
            }
        }
        self.sessions.retain(|_, session| !session.is_over(now));
    }

    /// When [`advance`](Self::advance) is due even if nothing else happens.
    pub fn next_deadline(&self) -> Option<Instant> {
        earliest(self.sessions.values().map(Session::next_deadline))
    }

    /// The next UDP payload to send, with a TTL of 255.
    pub fn poll_transmit(&mut self) -> Option<Transmit> {
        self.transmits.pop_front()
    }

    /// The next neighbour whose session was up and has failed.
    pub fn poll_failure(&mut self) -> Option<WatchedNeighbor> {
        self.failures.pop_front()
    }

    /// Whether there is a session with this neighbour, if only one that is being wound up.
    pub fn has_session(&self, interface: u32, neighbor: Ipv4Addr) -> bool {
        self.sessions.contains_key(&(interface, neighbor))
    }
}
