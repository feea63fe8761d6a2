//! The link-state database.

use std::net::Ipv4Addr;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use sidestep_lsdb::Scope;

use crate::Router;

/// All LSAs.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Database {
    /// By scope, type, ID and router.
    pub lsas: Vec<StoredLsa>,
}

/// One LSA's header.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoredLsa {
    /// Its area, unless it is flooded further or less far.
    pub area: Option<Ipv4Addr>,
    /// Its interface, if it is flooded on one link only.
    pub interface: Option<String>,
    /// The LS type.
    #[serde(rename = "type")]
    pub ls_type: u8,
    /// The LS type in words.
    pub kind: String,
    /// The link state ID.
    pub id: Ipv4Addr,
    /// The originator.
    pub advertising_router: Ipv4Addr,
    /// In hexadecimal.
    pub sequence: String,
    /// In hexadecimal.
    pub checksum: String,
    /// In seconds; 3600 while it is being withdrawn.
    pub age: u16,
    /// In bytes, with the header.
    pub length: u16,
}

impl Router {
    /// The database.
    pub fn report_database(&self, now: Instant) -> Database {
        let mut lsas = Vec::with_capacity(self.database.size());
        for scope in self.database.scopes() {
            let (area, interface) = match scope {
                Scope::Link(index) => (None, self.interfaces.get(&index)),
                Scope::Area(area) => (Some(area.into()), None),
                Scope::Domain => (None, None),
            };
            lsas.extend(self.database.entries(scope).map(|(key, entry)| {
                let header = entry.header(now);
                StoredLsa {
                    area,
                    interface: interface.map(|interface| interface.name().into()),
                    ls_type: key.ls_type.0,
                    kind: key.ls_type.to_string(),
                    id: key.id,
                    advertising_router: key.router.into(),
                    sequence: header.sequence.to_string(),
                    checksum: format!("{:#06x}", header.checksum),
                    age: header.age.seconds(),
                    length: header.length,
                }
            }));
        }
        Database { lsas }
    }
}
