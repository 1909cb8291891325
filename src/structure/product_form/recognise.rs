//! Tells whether a net has a product form.
//!
//! A *station* is a place whose tokens come and go one at a time, on arcs that have no company. Stations that pass
//! tokens to each other form a *group*, which draws on one *pool*: nothing, in an open network, or the same resources
//! whenever a token enters, all given back when it leaves. Every token can get from anywhere in its group to anywhere
//! else. The flows then balance at each station and each pool, and all markings that the resources allow are reached.

use std::collections::{BTreeMap, BTreeSet};

use super::limits::{Admissions, Move};
use super::network::{Budget, Network};
use crate::model::{BinaryOp, Delay, Model, Term, Transition, UNLIMITED_SERVERS, WeightedArc};
use crate::stats::Wide;
use crate::structure::reduce::{Partition, never_fires};

/// The stations of one group, whose balance takes their cube.
const MOST_STATIONS: usize = 400;

/// The arcs of one side of a transition, sorted.
type Side = Vec<(u32, i64)>;

fn side(arcs: &[WeightedArc]) -> Option<Side> {
    let mut side: Side =
        arcs.iter().map(|arc| Some((arc.place, arc.weight.constant()? as i64))).collect::<Option<_>>()?;
    side.retain(|&(_, weight)| weight > 0);
    side.sort_unstable();
    Some(side)
}

struct Route<'a> {
    transition: &'a Transition,
    from: Side,
    to: Side,
    /// Of one server, or the weight of an immediate transition.
    rate: f64,
}

/// How a place gives up its tokens, which must be the same for all who take them.
#[derive(Clone, Copy, PartialEq)]
enum Service {
    Servers(u32),
    /// At once, by this priority.
    Immediate(i32),
}

/// Reads `constant · Π min(tokens, servers)`, noting the servers of the places in it.
fn rate_factors(term: &Term, servers: &mut BTreeMap<u32, u32>) -> Option<f64> {
    let mut note = |place: u32, count: f64| {
        let is_whole = count >= 1.0 && (count.fract() == 0.0 || count.is_infinite());
        (is_whole && servers.insert(place, count as u32).is_none()).then_some(1.0)
    };
    match term {
        Term::Constant(value) => Some(*value),
        Term::Place(place) => note(*place, UNLIMITED_SERVERS.into()),
        Term::Chain(first, rest) => match (&**first, &rest[..]) {
            (Term::Place(place), [(BinaryOp::Min, Term::Constant(count))])
            | (Term::Constant(count), [(BinaryOp::Min, Term::Place(place))]) => note(*place, *count),
            _ => rest.iter().try_fold(rate_factors(first, servers)?, |left, (op, right)| match op {
                BinaryOp::Multiply => Some(left * rate_factors(right, servers)?),
                BinaryOp::Divide => Some(left / right.constant()?),
                _ => None,
            }),
        },
        _ => None,
    }
}

/// `None` where the transition does not fit, or serves a place otherwise than `services` has it.
fn route<'a>(transition: &'a Transition, from: Side, to: Side, services: &mut [Option<Service>]) -> Option<Route<'a>> {
    let mut servers = BTreeMap::new();
    let rate = match (&transition.delay, &from[..]) {
        (Delay::Immediate, [(_, 1)]) => transition.weight.constant()?,
        (Delay::Exponential(rate), _) if transition.servers == 1 || from.is_empty() => {
            rate_factors(rate, &mut servers)?
        }
        (Delay::Exponential(rate), &[(place, 1)]) => {
            servers.insert(place, transition.servers);
            rate.constant()?
        }
        _ => return None,
    };
    for &(place, weight) in &from {
        let service = match transition.delay {
            Delay::Immediate => Service::Immediate(transition.priority),
            _ => Service::Servers(servers.remove(&place).unwrap_or(1)),
        };
        if *services[place as usize].get_or_insert(service) != service || weight > 1 && service != Service::Servers(1) {
            return None;
        }
    }
    (servers.is_empty() && rate > 0.0 && rate.is_finite()).then_some(Route { transition, from, to, rate })
}

#[derive(Default)]
struct Group<'a> {
    stations: Vec<u32>,
    pool: Option<&'a Side>,
    routes: Vec<&'a Route<'a>>,
}

impl Network {
    /// `None` where the net is not seen to have a product form, or where a queue grows without end.
    pub fn of(model: &Model) -> Option<Self> {
        if model.is_coloured() || !model.is_markovian() {
            return None;
        }
        let (mut services, mut routes) = (vec![None; model.places.len()], Vec::new());
        for transition in model.transitions.iter().filter(|transition| !never_fires(transition)) {
            let (from, to) = (side(&transition.inputs)?, side(&transition.outputs)?);
            if !transition.updates.is_empty() {
                return None;
            }
            routes.push(route(transition, from, to, &mut services)?);
        }
        let is_passed = |place: u32| matches!(services[place as usize], Some(Service::Immediate(_)));
        let groups = groups(&routes, model.places.len(), is_passed)?;
        let servers =
            services.iter().map(|service| if let Some(Service::Servers(count)) = *service { count } else { 1 });
        let mut network = Self {
            demands: vec![Wide::ONE; model.places.len()],
            servers: servers.collect(),
            constraints: resources(model, &groups),
        };
        let (mut group_of, mut moves) = (vec![None; model.places.len()], Vec::new());
        for (index, group) in groups.iter().enumerate() {
            for (&station, demand) in group.stations.iter().zip(demands(group)?) {
                network.demands[station as usize] = if is_passed(station) { Wide::ZERO } else { demand };
                group_of[station as usize] = Some(index).filter(|_| !is_passed(station));
            }
            moves.extend(group.routes.iter().map(|route| Move {
                transition: route.transition,
                admits: (group.pool == Some(&route.from) && route.from != route.to).then_some(index),
            }));
        }
        let admissions = Admissions { group_of, bounds: network.bounds(), moves };
        network.constraints.extend(admissions.budgets()?);
        let is_stable = |(place, bound): (usize, &Option<i64>)| {
            bound.is_some() || network.demands[place] < Wide::from(f64::from(network.servers[place]) * (1.0 - 1e-6))
        };
        network.bounds().iter().enumerate().all(is_stable).then_some(network)
    }
}

fn groups<'a>(routes: &'a [Route<'a>], places: usize, is_passed: impl Fn(u32) -> bool) -> Option<Vec<Group<'a>>> {
    let mut is_resource = vec![false; places];
    for side in routes.iter().flat_map(|route| [&route.from, &route.to]).filter(|side| !matches!(side[..], [(_, 1)])) {
        side.iter().for_each(|&(place, _)| is_resource[place as usize] = true);
    }
    let station = |side: &Side| side.first().map(|&(place, _)| place).filter(|&place| !is_resource[place as usize]);
    let mut sets = Partition::new(places);
    routes.iter().for_each(|route| sets.join_all([&route.from, &route.to].into_iter().filter_map(station)));
    let mut groups = BTreeMap::<u32, Group>::new();
    for route in routes {
        let group = groups.entry(sets.find(station(&route.from).or(station(&route.to))?)).or_default();
        group.routes.push(route);
        for side in [&route.from, &route.to] {
            match station(side) {
                Some(place) => group.stations.push(place),
                None if *group.pool.get_or_insert(side) == side => {}
                None => return None,
            }
        }
    }
    for group in groups.values_mut() {
        // In a closed ring, one of the stations stands for the pool.
        let lasting = group.routes.iter().find(|route| route.transition.delay != Delay::Immediate)?;
        let pool = *group.pool.get_or_insert(&lasting.from);
        group.stations.retain(|&place| pool[..] != [(place, 1)]);
        group.stations.sort_unstable();
        group.stations.dedup();
        if group.stations.len() > MOST_STATIONS || pool.iter().any(|&(place, _)| is_passed(place)) {
            return None;
        }
    }
    Some(groups.into_values().collect())
}

/// For each place that is no station, that its tokens and those that the stations hold of it stay as many.
fn resources(model: &Model, groups: &[Group]) -> Vec<Budget> {
    let mut holders: Vec<Option<Vec<(u32, i64)>>> = vec![Some(Vec::new()); model.places.len()];
    for group in groups {
        group.stations.iter().for_each(|&station| holders[station as usize] = None);
        for &(resource, each) in group.pool.into_iter().flatten() {
            holders[resource as usize]
                .get_or_insert_default()
                .extend(group.stations.iter().map(|&place| (place, each)));
        }
    }
    let budget = |(resource, holders): (u32, Option<Vec<(u32, i64)>>)| {
        let coefficients: Vec<(u32, i64)> = holders?.into_iter().chain([(resource, 1)]).collect();
        let held = coefficients.iter().map(|&(place, each)| each * i64::from(model.places[place as usize].initial));
        Some(Budget { total: held.fold(0, i64::saturating_add), coefficients, is_exact: true })
    };
    (0..).zip(holders).filter_map(budget).collect()
}

/// For each station, the time that a lone token spends there per unit of time in the pool. `None` where it cannot get
/// from everywhere to everywhere.
fn demands(group: &Group) -> Option<Vec<Wide>> {
    let count = group.stations.len() + 1;
    let number = |side: &Side| match group.pool {
        Some(pool) if pool == side => 0,
        _ => 1 + group.stations.partition_point(|&station| station < side[0].0),
    };
    let mut rates = vec![vec![Wide::ZERO; count]; count];
    group.routes.iter().for_each(|route| rates[number(&route.from)][number(&route.to)] += route.rate);
    let reaches_all = |leads: &dyn Fn(usize, usize) -> Wide| {
        let (mut found, mut pending) = (BTreeSet::from([0]), vec![0]);
        while let Some(from) = pending.pop() {
            pending.extend((0..count).filter(|&to| !leads(from, to).is_zero() && found.insert(to)));
        }
        found.len() == count
    };
    (reaches_all(&|from, to| rates[from][to]) && reaches_all(&|from, to| rates[to][from]))
        .then(|| balance(rates).split_off(1))
}

/// Where a single token spends its time, up to a factor, by the elimination of Grassmann, Taksar and Heyman.
fn balance(mut rates: Vec<Vec<Wide>>) -> Vec<Wide> {
    for last in (1..rates.len()).rev() {
        let (before, onward) = rates.split_at_mut(last);
        let leaving: Wide = onward[0][..last].iter().copied().sum();
        for row in before.iter_mut().filter(|row| !row[last].is_zero()) {
            let share = row[last] / leaving;
            row[last] = share;
            row[..last].iter_mut().zip(&onward[0]).for_each(|(rate, &next)| *rate += share * next);
        }
    }
    let mut times = vec![Wide::ONE];
    for place in 1..rates.len() {
        times.push(times.iter().zip(&rates).map(|(&time, row)| time * row[place]).sum());
    }
    times
}
