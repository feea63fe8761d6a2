//! A comparison as an SVG image: a panel for each figure, with a row for each contender.

use sidestep_lab::Software;
use sidestep_lab::compare::Contender;

use super::figures::{Report, Series, Spread, Start, rounded};

const PANEL_WIDTH: f64 = 460.0;
const AXIS_LEFT: f64 = 160.0;
const AXIS_WIDTH: f64 = 230.0;
const ROW: f64 = 20.0;
const HEADER: f64 = 56.0;

struct Panel {
    title: String,
    rows: Vec<(Contender, Spread)>,
}

/// A logarithmic axis between two powers of ten.
struct Axis {
    lowest: i32,
    highest: i32,
}

pub fn render(report: &Report) -> String {
    let panels = panels(report);
    let panel_height = ROW * (report.contenders.len() as f64 + 3.0);
    let mut body = String::new();
    for (index, panel) in panels.iter().enumerate() {
        let x = PANEL_WIDTH * (index % 2) as f64;
        let y = HEADER + panel_height * (index / 2) as f64;
        let drawing = panel.draw(report.outage_resolution_ms);
        body += &format!("<g transform=\"translate({x} {y})\">\n{drawing}</g>\n");
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" font-family="sans-serif" font-size="12" fill="#222">
<title>Routing daemons compared on {network}</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="24" font-size="15" font-weight="bold">{network}</text>
<text x="16" y="42" fill="#555">A dot is the median, and its line runs from the least to the most. Scales are logarithmic. Less is better.</text>
{body}</svg>
"##,
        width = 2.0 * PANEL_WIDTH,
        height = HEADER + panel_height * panels.len().div_ceil(2) as f64,
        network = report.network(),
    )
}

fn panels(report: &Report) -> Vec<Panel> {
    let mut panels = Vec::new();
    for (failure, rows) in report.series() {
        let panel = |what, figure: fn(&Series) -> Spread| Panel {
            title: format!("{what} on {failure} loss, ms"),
            rows: rows
                .iter()
                .map(|&(who, series)| (who, figure(series)))
                .collect(),
        };
        panels.push(panel("Outage", |series| series.outage_ms));
        panels.push(panel("Reconvergence", |series| series.reconvergence_ms));
    }
    let panel = |title: &str, figure: fn(&Start) -> Spread| Panel {
        title: title.into(),
        rows: report
            .starts()
            .map(|(entry, start)| (entry.contender, figure(start)))
            .collect(),
    };
    panels.push(panel("Cold start, ms", |start| {
        Spread::of([start.cold_start_ms].into_iter())
    }));
    panels.push(panel("Memory per router (PSS), MB", |start| {
        start.pss_mb_per_router
    }));
    panels
}

impl Panel {
    /// Values below `floor` are drawn at it, because the axis has no zero.
    fn draw(&self, floor: f64) -> String {
        let values = self.rows.iter().flat_map(|(_, row)| [row.least, row.most]);
        let axis = Axis::over(Spread::of(values.map(|value| value.max(floor))));
        let mut svg = format!(
            "<text x=\"16\" y=\"16\" font-weight=\"bold\">{}</text>\n",
            self.title
        );
        svg += &axis.draw(ROW * (self.rows.len() as f64 + 1.3));
        for (index, &(contender, row)) in self.rows.iter().enumerate() {
            let [least, median, most] =
                [row.least, row.median, row.most].map(|value| axis.place(value));
            svg += &format!(
                r#"<g transform="translate(0 {y})"><text x="16" y="4">{contender}</text><path d="M{least:.1} 0H{most:.1}" stroke="{colour}" stroke-width="2"/><circle cx="{median:.1}" r="4.5" fill="{colour}"/><text x="{right}" y="4" text-anchor="end">{figure}</text></g>
"#,
                y = ROW * (index as f64 + 1.75),
                colour = colour(contender),
                right = PANEL_WIDTH - 20.0,
                figure = rounded(row.median),
            );
        }
        svg
    }
}

impl Axis {
    fn over(values: Spread) -> Self {
        let lowest = values.least.log10().floor().max(-3.0) as i32;
        let highest = (values.most.log10().ceil() as i32).max(lowest + 1);
        Self { lowest, highest }
    }

    fn place(&self, value: f64) -> f64 {
        let decades = (value.log10() - f64::from(self.lowest)).max(0.0);
        AXIS_LEFT + AXIS_WIDTH * decades / f64::from(self.highest - self.lowest)
    }

    fn draw(&self, bottom: f64) -> String {
        let tick = |power| {
            let value = 10f64.powi(power);
            format!(
                r##"<path d="M{x:.1} 24V{bottom}" stroke="#ddd"/><text x="{x:.1}" y="{y}" font-size="10" fill="#555" text-anchor="middle">{value}</text>
"##,
                x = self.place(value),
                y = bottom + 12.0,
            )
        };
        (self.lowest..=self.highest).map(tick).collect()
    }
}

/// From Okabe and Ito's palette, which the colour-blind can tell apart.
fn colour(contender: Contender) -> &'static str {
    match contender.software() {
        Software::Sidestep => "#0072b2",
        Software::Frr => "#d55e00",
        _ => "#009e73",
    }
}
