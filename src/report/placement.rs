//! Where to draw each node of a network: a feeder as a tree, and a meshed grid with its distances kept.

use std::collections::VecDeque;

use super::canvas::Point;

/// Above this many nodes, a meshed grid is drawn on its spanning tree.
const MOST_RELAXED: usize = 1_200;

/// Both coordinates are from 0 to 1. Also gives the rows that a tree needs, if it is drawn as one.
pub fn place(nodes: usize, edges: &[(usize, usize)], roots: &[usize]) -> (Vec<Point>, Option<usize>) {
    let mut neighbours = vec![Vec::new(); nodes];
    for &(a, b) in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let (mut points, rows, tree_edges) = tree(&neighbours, roots);
    let is_tree = tree_edges == edges.len() || nodes > MOST_RELAXED;
    if !is_tree {
        relax(&neighbours, &mut points);
    }
    let span = |part: fn(&Point) -> f64| {
        points.iter().map(part).fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
    };
    let (across, down) = (span(|point| point.0), span(|point| point.1));
    let share = |value: f64, (low, high): (f64, f64)| if high > low { (value - low) / (high - low) } else { 0.5 };
    (points.iter().map(|&(x, y)| (share(x, across), share(y, down))).collect(), is_tree.then_some(rows))
}

/// Depth runs across. A node's longest branch goes on in its row, and each other starts a new one.
fn tree(neighbours: &[Vec<usize>], roots: &[usize]) -> (Vec<Point>, usize, usize) {
    let nodes = neighbours.len();
    let (mut depth, mut children, mut order, mut tops) =
        (vec![usize::MAX; nodes], vec![Vec::new(); nodes], Vec::new(), Vec::new());
    for root in roots.iter().copied().chain(0..nodes) {
        if depth[root] != usize::MAX {
            continue;
        }
        depth[root] = 0;
        tops.push(root);
        let mut queue = VecDeque::from([root]);
        while let Some(node) = queue.pop_front() {
            order.push(node);
            for &next in &neighbours[node] {
                if depth[next] == usize::MAX {
                    depth[next] = depth[node] + 1;
                    children[node].push(next);
                    queue.push_back(next);
                }
            }
        }
    }
    let mut reach = depth.clone();
    order
        .iter()
        .rev()
        .for_each(|&node| reach[node] = children[node].iter().map(|&child| reach[child]).fold(depth[node], usize::max));
    let (mut points, mut row, mut stack): (_, _, Vec<usize>) =
        (vec![(0.0, 0.0); nodes], 0, tops.iter().rev().copied().collect());
    while let Some(node) = stack.pop() {
        points[node] = (depth[node] as f64, row as f64);
        row += usize::from(children[node].is_empty());
        children[node].sort_by_key(|&child| reach[child]);
        stack.extend(&children[node]);
    }
    (points, row, nodes - tops.len())
}

/// Stress majorisation, after Gansner, Koren and North: each node moves to where its hop distances are best kept.
fn relax(neighbours: &[Vec<usize>], points: &mut [Point]) {
    let nodes = neighbours.len();
    let hops_from = |start: usize| {
        let (mut hops, mut queue) = (vec![f32::NAN; nodes], VecDeque::from([start]));
        hops[start] = 0.0;
        while let Some(node) = queue.pop_front() {
            for &next in &neighbours[node] {
                if hops[next].is_nan() {
                    hops[next] = hops[node] + 1.0;
                    queue.push_back(next);
                }
            }
        }
        hops
    };
    let hops: Vec<Vec<f32>> = (0..nodes).map(hops_from).collect();
    let apart = hops.iter().flatten().copied().fold(1.0, f32::max);
    let rows = points.iter().map(|point| point.1).fold(1.0, f64::max);
    points.iter_mut().for_each(|point| point.1 *= f64::from(apart) / rows);
    for _ in 0..(20_000_000 / (nodes * nodes)).clamp(15, 150) {
        for node in 0..nodes {
            let (mut x, mut y, mut total) = (0.0, 0.0, 0.0);
            for other in (0..nodes).filter(|&other| other != node) {
                let wanted = f64::from(hops[node][other].min(apart));
                let (dx, dy) = (points[node].0 - points[other].0, points[node].1 - points[other].1);
                let (stretch, weight) = (wanted / (dx * dx + dy * dy).sqrt().max(1e-6), (wanted * wanted).recip());
                (x, y, total) = (
                    x + weight * (points[other].0 + stretch * dx),
                    y + weight * (points[other].1 + stretch * dy),
                    total + weight,
                );
            }
            points[node] = (x / total, y / total);
        }
    }
}
