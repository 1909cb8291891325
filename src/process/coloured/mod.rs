//! Nets whose tokens carry data. `docs/colours.md` states their semantics.

/// Declares a struct whose `clone_from` reuses the memory of its fields, which a derived one does not.
macro_rules! reusable {
    ($(#[$meta:meta])* $visible:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_visible:vis $field:ident: $kind:ty,)*
    }) => {
        $(#[$meta])*
        $visible struct $name {
            $($(#[$field_meta])* $field_visible $field: $kind,)*
        }

        impl Clone for $name {
            fn clone(&self) -> Self {
                Self { $($field: self.$field.clone(),)* }
            }

            fn clone_from(&mut self, other: &Self) {
                $(self.$field.clone_from(&other.$field);)*
            }
        }
    };
}

mod ageing;
mod bindings;
mod chain;
mod event_list;
mod firing;
mod formula;
mod group;
mod marking;
mod net;
mod ranking;
mod rule;
mod state;
mod table;
mod terms;
mod timers;

pub(super) use ageing::ColouredTimekeeper;
pub(crate) use chain::ColouredChain;
pub(crate) use event_list::ColouredEventList;
pub(crate) use net::ColouredNet;
pub(crate) use state::ColouredState;

/// The limit on the distinct tokens of a place, and on the bindings of a transition that are listed one by one.
const MOST_DISTINCT: usize = 1_000_000;
/// The limit on the arc variables of a transition. A set of them fits a `u32`.
pub(crate) const MOST_VARIABLES: usize = 32;
