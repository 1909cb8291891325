//! A goal as an "or" of conditions on separate groups of modules. It is missed only if each of those is.

use std::collections::BTreeMap;

use super::parts::Net;
use crate::model::Term;
use crate::process::Program;
use crate::structure::reduce::{Partition, Subnet, alternatives, modules_read};

pub(super) struct Group {
    pub subnet: Subnet,
    /// In the terms of the whole net.
    pub goal: Term,
    /// Whether it has several modules.
    pub is_shared: bool,
}

pub(super) struct Groups {
    pub list: Vec<Group>,
    /// By module.
    pub is_read: Vec<bool>,
    /// Whether more moves than one group.
    pub is_split: bool,
}

impl Groups {
    /// `None` where the goal holds at the start, which the whole net answers at once and with no rounding.
    pub fn of(net: &Net, goal: &Term) -> Option<Self> {
        Program::new(goal).eval(&net.model.initial_marking()).ok().filter(|&holds| holds == 0.0)?;
        let ways = alternatives(goal);
        let read: Vec<Vec<u32>> = ways.iter().map(|way| modules_read(way, &net.modules.of_place)).collect();
        let mut sets = Partition::new(net.modules.list.len());
        read.iter().for_each(|modules| sets.join_all(modules.iter().copied()));
        // By its first module: the ways of a group, and whether they read other modules too.
        let (mut groups, mut is_read) =
            (BTreeMap::<u32, (Vec<Term>, bool)>::new(), vec![false; net.modules.list.len()]);
        for (way, modules) in ways.into_iter().zip(&read) {
            let (ways, is_shared) = groups.entry(sets.find(*modules.first()?)).or_default();
            ways.push(way);
            *is_shared |= modules.len() > 1;
            modules.iter().for_each(|&module| is_read[module as usize] = true);
        }
        let merged = net.merged(sets);
        let group = |(first, (ways, is_shared)): (u32, (Vec<Term>, bool))| {
            let module = merged.modules.of_place[net.modules.list[first as usize].places[0] as usize];
            Group { subnet: merged.subnet(module as usize), goal: Term::any(ways), is_shared }
        };
        Some(Self { list: groups.into_iter().map(group).collect(), is_read, is_split: merged.is_split() })
    }
}
