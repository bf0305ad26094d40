//! Tile families written out as a list of tiles, where that list is short.

use super::{Interface, Kind, Slice, impatiently};
use crate::geometry::{Rational, Tile, union};

/// Fixed counts, not a clock, end the attempt, so that every run gives the same form.
const MAX_PROBES: usize = 300;
const MAX_UNMERGED: usize = 40;
const MAX_TILES: usize = 32;
const MAX_FREE_PARAMETERS: usize = 12;

impl Interface {
    /// The region's slices as merged lists of tiles; `None` if they would be long.
    ///
    /// Each step takes a part of the ranges that is not yet classified, and cuts from it the whole tile around its
    /// centre, inside or outside. Nothing is sampled: when no part is left, the tiles inside are the region.
    pub fn flattened(&self) -> Option<Vec<Slice>> {
        let free = self.parameters.iter().filter(|parameter| parameter.range.single().is_none());
        let endless = self.parameters.iter().any(|parameter| parameter.defaulted && parameter.kind == Kind::Jitter);
        if endless || free.count() > MAX_FREE_PARAMETERS {
            return None;
        }
        let (mut probes, mut found) = (0, 0);
        let slices =
            impatiently(|| self.slices(|bursts| self.classify(bursts, &mut probes, &mut found).ok_or(()))).ok()?;
        let slices: Vec<Slice> =
            slices.into_iter().map(|slice| Slice { tiles: union::merged(slice.tiles), ..slice }).collect();
        (slices.iter().map(|slice| slice.tiles.len()).sum::<usize>() <= MAX_TILES).then_some(slices)
    }

    fn classify(&self, bursts: &[Rational], probes: &mut usize, found: &mut usize) -> Option<Vec<Tile>> {
        let (args, domain) = (self.variables_at(bursts), self.domain());
        let (mut open, mut inside, mut outside) = (vec![domain.clone()], Vec::<Tile>::new(), Vec::<Tile>::new());
        while let Some(part) = open.pop() {
            *probes += 1;
            if *probes > MAX_PROBES || *found + inside.len() > MAX_UNMERGED {
                return None;
            }
            let Some(mut point) = part.central_point(args.len()) else { continue };
            self.methods.iter().zip(bursts).for_each(|(method, burst)| point[method.burst] = burst.clone());
            let known = inside.iter().chain(&outside).find(|tile| tile.contains(&point)).cloned();
            let cut = match known {
                Some(tile) => tile,
                None => match self
                    .tiles_outside(&point, &args, None)
                    .ok()?
                    .into_iter()
                    .min_by_key(|tile| tile.constraints().len())
                {
                    Some(tile) => {
                        outside.push(tile.reduced_within(&domain));
                        outside.last()?.clone()
                    }
                    None => {
                        self.minimise(&mut point, self.vars_of(Kind::Delay).filter(|_| !self.deadline_driven)).ok()?;
                        let tile = self.tile_around(&point, &args, None).ok()?.intersection(&domain).reduced();
                        inside.retain(|other| !other.is_within(&tile));
                        inside.push(tile.clone());
                        tile
                    }
                },
            };
            open.extend(part.minus(&cut).iter().map(Tile::reduced));
        }
        *found += inside.len();
        Some(inside)
    }
}
