//! `[[virtual-link]]`.

use std::net::Ipv4Addr;

use sidestep_wire::{AreaId, RouterId};

use super::table::Table;
use super::timers::timers;
use super::value::Value;
use super::{MAX_ENTRIES, authentication, keys};
use crate::error::Result;
use crate::{AreaKind, Config, VirtualLink};

/// Whether a link can exist depends on the rest of the file, which is in `config`.
pub(super) fn all(value: Value<'_>, config: &Config) -> Result<Vec<VirtualLink>> {
    value.list(
        MAX_ENTRIES,
        |value| virtual_link(value, config),
        |old, new| (old.area, old.neighbor) == (new.area, new.neighbor),
    )
}

fn virtual_link(value: Value<'_>, config: &Config) -> Result<VirtualLink> {
    let table = Table::new(value, &keys::VIRTUAL_LINK)?;
    let timers = timers(&table)?;
    Ok(VirtualLink {
        area: transit_area(table.required("area", "\"0.0.0.1\"")?, config)?,
        neighbor: far_end(table.required("neighbor", "\"10.255.0.2\"")?, config)?,
        hello_interval: timers.hello,
        dead_interval: timers.dead,
        retransmit_interval: timers.retransmit,
        authentication: table.optional("authentication", authentication::keys)?,
    })
}

/// RFC 2328 15, RFC 3101 1.3.
fn transit_area(value: Value<'_>, config: &Config) -> Result<AreaId> {
    let area = value.area_id()?;
    if area == AreaId::BACKBONE {
        return Err(value.must_be("the area that the virtual link crosses, and not the backbone"));
    }
    if config.area(area).kind != AreaKind::Normal {
        return Err(value.must_be(
            "a normal area, since a virtual link cannot cross a stub area or an NSSA; \
             remove the area's kind on all its routers",
        ));
    }
    if !(config.interfaces.iter()).any(|interface| interface.area == area) {
        return Err(value.must_be("one that this router is in, but no [[interface]] has it"));
    }
    Ok(area)
}

fn far_end(value: Value<'_>, config: &Config) -> Result<RouterId> {
    let wanted = "the router ID of the other end";
    let id: Ipv4Addr = value.parsed(&format!("{wanted}, such as \"10.255.0.2\""))?;
    if id.is_unspecified() {
        return Err(value.must_be(format!("{wanted}, which is never 0.0.0.0")));
    }
    if RouterId::from(id) == config.router_id {
        return Err(value.must_be(format!("{wanted}, and not this router's own")));
    }
    Ok(id.into())
}
