//! Where each router is drawn.

use std::collections::{HashMap, VecDeque};

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sidestep_topology::Topology;

type Point = [f64; 2];

/// The larger side of the drawing.
const SIZE: f64 = 1000.0;
const ROUNDS: i32 = 30;
/// In radians. Successive multiples of it never line up.
const GOLDEN_ANGLE: f64 = 2.399_963;

/// By the file's coordinates if most routers have them, else by the shape of the network.
pub fn positions(topology: &Topology) -> Vec<Point> {
    let mut neighbors = vec![Vec::new(); topology.routers.len()];
    for link in &topology.links {
        neighbors[link.a].push(link.b);
        neighbors[link.b].push(link.a);
    }
    let points = by_coordinates(topology, &neighbors).unwrap_or_else(|| by_stress(&neighbors));
    fan_out(fitted(points))
}

fn by_coordinates(topology: &Topology, neighbors: &[Vec<usize>]) -> Option<Vec<Point>> {
    let given = topology.routers.iter().map(|router| router.position);
    let known: Vec<Point> = given.clone().flatten().map(Point::from).collect();
    if 2 * known.len() <= neighbors.len() || known.iter().all(|&point| point == known[0]) {
        return None;
    }
    let centre = mean(known.iter().copied())?;
    let is_geographic = (known.iter()).all(|[x, y]| x.abs() <= 180.0 && y.abs() <= 85.0);
    let squeeze = if is_geographic {
        centre[1].to_radians().cos()
    } else {
        1.0
    };

    // A router without coordinates goes among its neighbours.
    let mut points: Vec<Point> = given
        .clone()
        .map(|at| at.map_or(centre, Point::from))
        .collect();
    for _ in 0..ROUNDS {
        for (router, _) in given.clone().enumerate().filter(|(_, at)| at.is_none()) {
            let around = neighbors[router].iter().map(|&other| points[other]);
            points[router] = mean(around).unwrap_or(centre);
        }
    }
    Some(points.iter().map(|[x, y]| [x * squeeze, -y]).collect())
}

/// Moves pair after pair towards its distance in hops, in ever smaller steps (Zheng, Pawar and
/// Goodman, "Graph Drawing by Stochastic Gradient Descent").
fn by_stress(neighbors: &[Vec<usize>]) -> Vec<Point> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut order: Vec<usize> = (0..neighbors.len()).collect();
    let hops: Vec<_> = order.iter().map(|&from| hops(neighbors, from)).collect();
    let farthest = hops.iter().flatten().flatten().max();
    let apart = farthest.map_or(1.0, |&hops| f64::from(hops) + 1.0);
    let mut points: Vec<Point> = order.iter().map(|_| random.random()).collect();
    for round in 0..ROUNDS {
        let step =
            apart.powi(2) * (0.05 / apart.powi(2)).powf(f64::from(round) / f64::from(ROUNDS));
        order.shuffle(&mut random);
        for (place, &a) in order.iter().enumerate() {
            for &b in &order[..place] {
                let wanted = hops[a][b].map_or(apart, f64::from);
                let [dx, dy] = [0, 1].map(|axis| points[a][axis] - points[b][axis]);
                let length = (dx * dx + dy * dy).sqrt().max(1e-9);
                let pull = (step / wanted.powi(2)).min(1.0) * (length - wanted) / (2.0 * length);
                points[a] = [points[a][0] - pull * dx, points[a][1] - pull * dy];
                points[b] = [points[b][0] + pull * dx, points[b][1] + pull * dy];
            }
        }
    }
    laid_flat(points)
}

/// Turns the drawing so that its long axis is level, as screens are wider than tall.
fn laid_flat(points: Vec<Point>) -> Vec<Point> {
    let [cx, cy] = mean(points.iter().copied()).unwrap_or_default();
    let centred = || points.iter().map(|[x, y]| [x - cx, y - cy]);
    let moments = centred().map(|[x, y]| [x * x - y * y, 2.0 * x * y]);
    let [along, across] = mean(moments).unwrap_or_default();
    let (sin, cos) = (across.atan2(along) / 2.0).sin_cos();
    (centred().map(|[x, y]| [x * cos + y * sin, y * cos - x * sin])).collect()
}

fn hops(neighbors: &[Vec<usize>], from: usize) -> Vec<Option<u16>> {
    let mut hops = vec![None; neighbors.len()];
    let mut pending = VecDeque::from([(from, 0)]);
    while let Some((node, count)) = pending.pop_front() {
        if hops[node].is_none() {
            hops[node] = Some(count);
            pending.extend(neighbors[node].iter().map(|&next| (next, count + 1)));
        }
    }
    hops
}

fn mean(points: impl ExactSizeIterator<Item = Point>) -> Option<Point> {
    let count = points.len() as f64;
    let sum = points.reduce(|a, b| [a[0] + b[0], a[1] + b[1]])?;
    Some(sum.map(|sum| sum / count))
}

fn fitted(points: Vec<Point>) -> Vec<Point> {
    let along = |axis: usize| points.iter().map(move |point| point[axis]);
    let low = [0, 1].map(|axis| along(axis).fold(f64::MAX, f64::min));
    let span = |axis: usize| along(axis).fold(f64::MIN, f64::max) - low[axis];
    let extent = span(0).max(span(1)).max(f64::MIN_POSITIVE);
    let fit =
        |point: &Point| [0, 1].map(|axis| ((point[axis] - low[axis]) / extent * SIZE).round());
    points.iter().map(fit).collect()
}

/// Routers at one site go on a small spiral round it, so that their links can be told apart.
fn fan_out(points: Vec<Point>) -> Vec<Point> {
    let mut crowds = HashMap::<_, f64>::new();
    let place = |[x, y]: Point| {
        let earlier = crowds.entry((x as i64, y as i64)).or_default();
        let (radius, angle) = (SIZE / 70.0 * earlier.sqrt(), *earlier * GOLDEN_ANGLE);
        *earlier += 1.0;
        [x + radius * angle.cos(), y + radius * angle.sin()].map(f64::round)
    };
    points.into_iter().map(place).collect()
}
