//! Zones of markings with one distance function each.
