//! Parameters as callers name and set them: whole, or a list's items and size one by one.

use super::statement::split_indices;
use super::{Expr, Net, Symbol, limits};
use crate::error::{Result, bail, fault, suggestion};

impl Net {
    /// The index and the items of the parameter with this name, if it is a list.
    pub fn list(&self, name: &str) -> Option<(usize, &[Expr])> {
        let Some(Symbol::Param(index)) = self.symbol(name) else { return None };
        let Expr::List(items) = &self.params[index].value else { return None };
        Some((index, items))
    }

    /// For a name such as `life[2]` that no part has: the index of the list, and the item's position from 0.
    pub fn item(&self, name: &str) -> Result<Option<(usize, usize)>> {
        let Some((base, indices)) = split_indices(name) else { return Ok(None) };
        let Some((list, items)) = self.list(base) else { return Ok(None) };
        match indices[..] {
            [item] if item >= 1 && item as usize <= items.len() => Ok(Some((list, item as usize - 1))),
            _ => bail!(Model, "there is no `{name}`; the list `{base}` has {} items, counted from 1", items.len()),
        }
    }

    /// For a name such as `size(life)`: the name of the list.
    pub fn sized<'n>(&self, name: &'n str) -> Option<&'n str> {
        let list = name.strip_prefix("size(")?.strip_suffix(')')?;
        (self.symbol(name).is_none() && self.list(list).is_some()).then_some(list)
    }

    /// Overrides a parameter, an item such as `life[2]`, or a size such as `size(life)`. Those defined in terms of it
    /// follow. The items that a greater size adds must be set too.
    pub fn set_param(&mut self, name: &str, value: Expr) -> Result<()> {
        let index = match self.symbol(name) {
            Some(Symbol::Param(index)) => self.set_whole(index, value)?,
            Some(Symbol::Formula(_)) => bail!(
                Argument,
                "`{name}` is a formula and not a parameter, so it cannot be changed once the net is loaded"
            ),
            _ => self.set_in_list(name, value)?,
        };
        self.overridden.insert(index);
        self.is_stale |= self.sizes.contains(&index);
        Ok(())
    }

    /// Sets sizes of lists first, so that the order of the names does not matter.
    pub fn set_params(&mut self, params: &[(String, f64)]) -> Result<()> {
        let (sizes, others): (Vec<_>, Vec<_>) = params.iter().partition(|(name, _)| self.sized(name).is_some());
        sizes.into_iter().chain(others).try_for_each(|(name, value)| self.set_param(name, Expr::Number(*value)))
    }

    fn set_whole(&mut self, index: usize, value: Expr) -> Result<usize> {
        let param = &mut self.params[index];
        match (matches!(param.value, Expr::List(_)), matches!(value, Expr::List(_)), &param.name) {
            (true, false, name) => {
                bail!(Argument, "`{name}` is a list; give it a list, or set an item as in `{name}[1]`")
            }
            (false, true, name) => bail!(Argument, "the parameter `{name}` is no list, and takes one real number"),
            _ => param.value = value,
        }
        Ok(index)
    }

    fn set_in_list(&mut self, name: &str, value: Expr) -> Result<usize> {
        let size = self.sized(name).and_then(|list| self.list(list)).map(|(list, _)| (list, None));
        let item = self.item(name).map_err(|error| fault!(Argument, "{}", error.message()))?;
        let Some((list, item)) = size.or(item.map(|(list, item)| (list, Some(item)))) else {
            let whole = name.strip_prefix("size(").and_then(|rest| rest.strip_suffix(')'));
            if let Some(whole) = whole.filter(|whole| self.symbol(whole).is_some()) {
                bail!(Argument, "`{whole}` is no list");
            }
            let name = whole.unwrap_or(name);
            bail!(Argument, "there is no parameter `{name}`{}", suggestion(name, self.params.iter().map(|p| &*p.name)));
        };
        let Expr::List(items) = &mut self.params[list].value else { unreachable!("it was found as a list") };
        match (item, value) {
            (Some(item), value) => items[item] = value,
            (None, Expr::Number(size)) if size.fract() == 0.0 && (0.0..=limits::PARTS as f64).contains(&size) => {
                items.resize(size as usize, Expr::Number(f64::NAN));
            }
            (None, _) => bail!(Argument, "`{name}` must be a whole number from 0 to {}", limits::PARTS),
        }
        Ok(list)
    }
}
