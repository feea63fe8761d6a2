//! The demo on one emulated processor.

use sidestep_lab::{Blueprint, Lab, Result};
use sidestep_netns_tests::sidestep;

use crate::guest::Guest;

#[test]
#[ignore = "needs scripts/test-vm"]
fn on_a_slow_processor_the_demo_backs_off_and_says_so() -> Result<()> {
    let mut alone = Blueprint::default();
    let node = alone.add_node("slow", None);
    let lab = Lab::build(None, alone, sidestep())?;
    let guest = Guest::boot(&lab, node, "tcg")?;
    let said = guest.run("systemctl is-system-running --wait || true; dpkg -i /share/today.deb >/dev/null; sidestep lab demo")?;
    println!("{said}");
    assert!(said.contains("the probe backed off"));
    Ok(())
}
