//! `sidestep lab export`.

use std::env::current_exe;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use sidestep_lab::Assignment;

use super::network::Design;
use crate::output::{self, Table};
use crate::spreadsheet::text_cell;

const COLUMNS: [&str; 5] = ["router", "node", "interface", "address", "neighbors"];

#[derive(clap::Args)]
pub struct Export {
    #[command(flatten)]
    design: Design,
    /// The folder to write, which must be new or empty
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Export {
    pub fn run(self) -> Result<ExitCode> {
        let export = self.design.blueprint()?.export()?;
        ensure!(
            (self.folder.read_dir()).map_or(true, |mut entries| entries.next().is_none()),
            "{} is not empty, and its files may have been edited; name a new folder",
            self.folder.display()
        );
        let sheet = ("addresses.csv".to_owned(), spreadsheet(&export.addresses));
        for (path, text) in export.files.iter().chain([&sheet]) {
            save(&self.folder.join(path), text)?;
        }
        let binary = current_exe().context("cannot find the sidestep binary")?;
        fs::copy(binary, self.folder.join("sidestep"))
            .context("cannot copy the sidestep binary")?;

        if self.json {
            output::json(&serde_json::json!({"addresses": export.addresses}))?;
        } else {
            let mut table = Table::new(&COLUMNS);
            (export.addresses.iter().map(cells)).for_each(|row| table.row(row));
            output::text(table)?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn cells(assignment: &Assignment) -> [String; 5] {
    let Assignment {
        router,
        node,
        interface,
        address,
        neighbors,
        ..
    } = assignment.clone();
    [router, node, interface, address, neighbors.join(" ")]
}

fn spreadsheet(addresses: &[Assignment]) -> String {
    let line = |assignment| {
        let [router, ours @ ..] = cells(assignment);
        format!("{},{}\n", text_cell(&router), ours.join(","))
    };
    COLUMNS.join(",") + "\n" + &String::from_iter(addresses.iter().map(line))
}

fn save(path: &Path, text: &str) -> Result<()> {
    (path.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| fs::write(path, text))
        .with_context(|| format!("cannot write {}", path.display()))
}
