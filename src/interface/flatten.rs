//! Tile families written out as a list of tiles, where that list is short.

use super::{Interface, Kind, Slice, impatiently};
use crate::geometry::{Linear, Rational, Tile, meter, union};

const MAX_OPERATIONS: usize = 3_000_000;
/// A tile with more faces follows a long busy window, and has many neighbours like it.
const MAX_FACES: usize = 160;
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
        let (slices, spent) =
            meter::within(MAX_OPERATIONS, || impatiently(|| self.slices(|bursts| self.classify(bursts).ok_or(()))));
        let slices = slices.ok().filter(|_| spent <= MAX_OPERATIONS)?;
        (slices.iter().map(|slice| slice.tiles.len()).sum::<usize>() <= MAX_TILES).then_some(slices)
    }

    fn classify(&self, bursts: &[Rational]) -> Option<Vec<Tile>> {
        let (args, domain) = (self.variables_at(bursts), self.domain());
        let (mut open, mut inside, mut outside) = (vec![domain.clone()], Vec::<Tile>::new(), Vec::<Tile>::new());
        while let Some(part) = open.pop().filter(|_| !meter::is_spent()) {
            let Some(mut point) = part.central_point(args.len()) else { continue };
            self.methods.iter().zip(bursts).for_each(|(method, burst)| point[method.burst] = burst.clone());
            let cut = match inside.iter().chain(&outside).find(|tile| tile.contains(&point)) {
                Some(known) => known.clone(),
                None => {
                    let (tile, is_inside) = self.tile_at(point, &args)?;
                    let tile = Some(tile).filter(|tile| tile.constraints().len() <= MAX_FACES)?.reduced_within(&domain);
                    if is_inside {
                        inside.retain(|other| !other.is_within(&tile));
                        inside.push(tile.intersection(&domain));
                    } else {
                        outside.push(tile.clone());
                    }
                    tile
                }
            };
            open.extend(part.minus(&cut).iter().map(Tile::reduced));
        }
        (!meter::is_spent()).then(|| union::merged(inside))
    }

    /// A large tile around the point, and whether it is inside.
    fn tile_at(&self, mut point: Vec<Rational>, args: &[Linear]) -> Option<(Tile, bool)> {
        if let Some(tile) =
            self.tiles_outside(&point, args, None).ok()?.into_iter().min_by_key(|tile| tile.constraints().len())
        {
            return Some((tile, false));
        }
        self.minimise(&mut point, self.vars_of(Kind::Delay).filter(|_| !self.deadline_driven)).ok()?;
        Some((self.tile_around(&point, args, None).ok()?, true))
    }
}
