//! The way of a packet from the wire to the code for its type.

use std::time::Instant;

use sidestep_wire::{Body, Packet};

use crate::interface::{Refusal, Sender};
use crate::report::NeighborState;
use crate::{Datagram, Router};

impl Router {
    /// Takes in a packet. One that is refused is counted on its interface, with the reason.
    pub fn handle_packet(&mut self, now: Instant, datagram: Datagram<'_>) {
        if let Err(refusal) = self.receive(now, datagram)
            && let Some(interface) = self.interfaces.get_mut(&datagram.interface)
        {
            interface.refuse(datagram.from, refusal);
        }
    }

    fn receive(&mut self, now: Instant, datagram: Datagram<'_>) -> Result<(), Refusal> {
        let (from, seconds) = (datagram.from, self.seconds(now));
        let interface = self.interfaces.get_mut(&datagram.interface);
        let Some(interface) = interface.filter(|interface| interface.listens_to(&datagram)) else {
            return Ok(());
        };
        let (packet, seal) = Packet::decode(datagram.bytes)?;
        interface.admit(from, &packet, &seal)?;
        if let Body::Hello(hello) = &packet.body {
            interface.receive_hello(now, (packet.router_id, from), hello, seconds)?;
        }
        let neighbor = interface.neighbors.get(&from);
        let neighbor = neighbor.filter(|neighbor| neighbor.id == packet.router_id);
        let state = neighbor.ok_or("not from a neighbour")?.state;
        interface.remember_sequence(from, &seal);

        let database = &self.database;
        match packet.body {
            Body::Hello(_) => {}
            Body::Description(description) => {
                interface.receive_description(now, from, &description, database)?;
            }
            // On a LAN we overhear routers that we are not adjacent to.
            _ if state < NeighborState::Exchange => {}
            Body::Request(keys) => interface.receive_request(now, from, &keys, database),
            Body::Ack(headers) => interface.receive_ack(now, from, &headers, database),
            Body::Update(lsas) => {
                let sender = Sender {
                    interface: datagram.interface,
                    address: from,
                };
                self.receive_update(now, sender, lsas);
            }
        }
        Ok(())
    }
}
