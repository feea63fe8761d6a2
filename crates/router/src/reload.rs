//! A new configuration, after which the router acts as if it had been started with it.

use std::time::Instant;

use sidestep_config::Config;

use crate::Router;

impl Router {
    /// Applies a new configuration, keeping every adjacency that it leaves valid. The router ID
    /// stays as it is.
    pub fn handle_config(&mut self, now: Instant, mut config: Config) {
        config.router_id = self.config.router_id;
        let old = std::mem::replace(&mut self.config, config);
        for index in Vec::from_iter(self.links.keys().copied()) {
            self.attach(now, index);
        }
        self.attach_virtual_links(now);
        self.reconfigured = true;
        self.review_connected();
        self.review_redistribution();

        if self.config.convergence != old.convergence {
            self.routing.restart_timers();
            self.own.restart_timers();
            self.repairs.restart_timers();
        }
        self.limit_restart(now);
        if !self.config.restart.helper {
            self.stop_helping_all(now);
        }
    }
}
