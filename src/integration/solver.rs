//! The only place that talks to Z3. It uses no call that Z3 4.8 lacks, and checks every model it hands out.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use z3::ast::{Bool, Int, Real};
use z3::{Config, Params, SatResult};

use crate::geometry::{Constraint, Formula, Rational, Tile, meter};
use crate::model::{Budget, Undecided};

/// Z3's own count of work for one question. Unlike a clock, it ends every run at the same place.
const RESOURCE_LIMIT: u32 = 50_000_000;

pub(crate) enum Answer {
    /// A value for each variable.
    Model(Vec<Rational>),
    /// The tags of tracked clauses that cannot all hold together with the untracked ones.
    Core(Vec<usize>),
}

/// Answers for one formula, which may grow between questions.
pub(crate) struct Solver {
    z3: z3::Solver,
    variables: Vec<Real>,
    numbers: HashMap<Rational, Real>,
    tags: BTreeMap<usize, Bool>,
    trials: HashMap<Tile, Bool>,
    asserted: usize,
}

/// A Z3 context and the solvers made in it that are not in use. Making either takes milliseconds.
#[derive(Default)]
struct Workshop {
    context: Option<z3::Context>,
    idle: Vec<z3::Solver>,
}

thread_local! {
    /// That of the innermost [`session`].
    static SESSION: RefCell<Option<Workshop>> = const { RefCell::new(None) };
    /// Idle solvers of the thread's default context.
    static SPARE: RefCell<Vec<z3::Solver>> = const { RefCell::new(Vec::new()) };
}

/// Runs `work`, which must stay on this thread, so that the searches in it share one new context. Their models then
/// depend on `work` alone, and not on what the thread did before.
pub(crate) fn session<T>(work: impl FnOnce() -> T) -> T {
    let outer = SESSION.replace(Some(Workshop::default()));
    let result = work();
    SESSION.set(outer);
    result
}

/// Runs `work` with an empty solver of the present session, or of a session of its own.
pub(crate) fn with_solver<T: Send + Sync>(work: impl FnOnce(&mut Solver) -> T + Send + Sync) -> T {
    let Some(context) = SESSION.with_borrow(|workshop| workshop.as_ref().map(|workshop| workshop.context.clone()))
    else {
        return session(|| with_solver(work));
    };
    let inside = || {
        let idle = SESSION.with_borrow_mut(|workshop| {
            let workshop = workshop.as_mut()?;
            workshop.context = Some(z3::Context::thread_local());
            workshop.idle.pop()
        });
        let mut solver = Solver::new(idle);
        let result = work(&mut solver);
        SESSION.with_borrow_mut(|workshop| workshop.get_or_insert_default().idle.push(solver.emptied()));
        result
    };
    match context {
        Some(context) => z3::with_z3_context(&context, inside),
        None => z3::with_z3_config(&Config::new(), inside),
    }
}

/// For where only the verdict matters, which spares a context and the model. Not for use within [`with_solver`].
pub(crate) fn is_satisfiable(formula: &Formula, budget: &Budget) -> Result<bool, Undecided> {
    let mut solver = Solver::new(SPARE.with_borrow_mut(Vec::pop));
    let verdict = solver.check(formula, None, budget);
    SPARE.with_borrow_mut(|spare| spare.push(solver.emptied()));
    verdict
}

/// Makes this thread's context and a solver in it ahead of time.
pub(crate) fn warm_up() {
    SPARE.with_borrow_mut(|spare| {
        let solver = Solver::new(spare.pop());
        spare.push(solver.emptied());
    });
}

pub(crate) fn is_warm() -> bool {
    SPARE.with_borrow(|spare| !spare.is_empty())
}

fn failure(what: &str) -> Undecided {
    Undecided(format!("Z3 gave no answer: {what}"))
}

impl Solver {
    fn new(idle: Option<z3::Solver>) -> Self {
        let z3 = idle.unwrap_or_else(|| {
            let (z3, mut params) = (z3::Solver::new(), Params::new());
            params.set_u32("rlimit", RESOURCE_LIMIT);
            params.set_bool("ctrl_c", false);
            z3.set_params(&params);
            z3
        });
        // This also selects the incremental engine, which starts far sooner than the default tactic.
        z3.push();
        Self {
            z3,
            variables: Vec::new(),
            numbers: HashMap::new(),
            tags: BTreeMap::new(),
            trials: HashMap::new(),
            asserted: 0,
        }
    }

    fn emptied(self) -> z3::Solver {
        self.z3.pop(1);
        self.z3
    }

    fn number(&mut self, value: &Rational) -> Option<Real> {
        if !self.numbers.contains_key(value) {
            self.numbers.insert(
                value.clone(),
                Real::from_rational_str(&value.numerator().to_string(), &value.denominator().to_string())?,
            );
        }
        self.numbers.get(value).cloned()
    }

    fn constraint(&mut self, constraint: &Constraint) -> Option<Bool> {
        if let Some(truth) = constraint.truth() {
            return Some(Bool::from_bool(truth));
        }
        let flipped = constraint.expression().terms()[0].1.is_negative();
        let expression = if flipped { -constraint.expression().clone() } else { constraint.expression().clone() };
        let mut terms = Vec::new();
        for (var, factor) in expression.terms() {
            let variable = self.variables[*var].clone();
            terms.push(if *factor == Rational::ONE { variable } else { Real::mul(&[self.number(factor)?, variable]) });
        }
        let (sum, bound) =
            (if terms.len() == 1 { terms.pop()? } else { Real::add(&terms) }, self.number(&-expression.constant)?);
        Some(match (flipped, constraint.is_strict()) {
            (false, false) => sum.ge(bound),
            (false, true) => sum.gt(bound),
            (true, false) => sum.le(bound),
            (true, true) => sum.lt(bound),
        })
    }

    fn tile(&mut self, tile: &Tile) -> Option<Bool> {
        let mut faces: Vec<Bool> =
            tile.constraints().iter().map(|constraint| self.constraint(constraint)).collect::<Option<_>>()?;
        if faces.len() == 1 { faces.pop() } else { Some(Bool::and(&faces)) }
    }

    fn check(&mut self, formula: &Formula, trial: Option<(&Tile, &Bool)>, budget: &Budget) -> Result<bool, Undecided> {
        for (index, variable) in formula.variables.iter().enumerate().skip(self.variables.len()) {
            let name = index as u32;
            self.variables.push(if variable.integer {
                Real::from_int(&Int::new_const(name))
            } else {
                Real::new_const(name)
            });
        }
        for clause in &formula.clauses[std::mem::replace(&mut self.asserted, formula.clauses.len())..] {
            let tiles: Option<Vec<Bool>> = clause.tiles.iter().map(|tile| self.tile(tile)).collect();
            let mut tiles = tiles.ok_or_else(|| failure("it refused a number"))?;
            tiles.extend(
                clause
                    .tag
                    .map(|tag| self.tags.entry(tag).or_insert_with(|| Bool::new_const(format!("tag{tag}"))).not()),
            );
            self.z3.assert(if tiles.len() == 1 { tiles.swap_remove(0) } else { Bool::or(&tiles) });
        }
        budget.check(|| "Z3 was searching".into())?;
        if meter::is_spent() {
            return Err(Undecided("the effort allowed is spent".into()));
        }
        meter::spend(10_000 + 200 * formula.clauses.len());
        if let Some((tile, literal)) = trial {
            let tile = self.tile(tile).ok_or_else(|| failure("it refused a number"))?;
            self.z3.assert(literal.implies(tile));
        }
        let assumptions: Vec<Bool> = self.tags.values().chain(trial.map(|(_, literal)| literal)).cloned().collect();
        match self.z3.check_assumptions(&assumptions) {
            SatResult::Sat => Ok(true),
            SatResult::Unsat => Ok(false),
            SatResult::Unknown => Err(failure(&self.z3.get_reason_unknown().unwrap_or_default())),
        }
    }

    pub fn solve(&mut self, formula: &Formula, budget: &Budget) -> Result<Answer, Undecided> {
        if self.check(formula, None, budget)? { self.model(formula) } else { Ok(self.core(&self.z3.get_unsat_core())) }
    }

    /// Looks for a model in `tile` only. `None` if there is none there, though there may be one elsewhere.
    pub fn solve_within(
        &mut self,
        formula: &Formula,
        tile: &Tile,
        budget: &Budget,
    ) -> Result<Option<Answer>, Undecided> {
        let known = self.trials.len();
        let literal =
            self.trials.entry(tile.clone()).or_insert_with(|| Bool::new_const(format!("trial{known}"))).clone();
        if self.check(formula, Some((tile, &literal)), budget)? {
            return self.model(formula).map(Some);
        }
        let core = self.z3.get_unsat_core();
        Ok((!core.contains(&literal)).then(|| self.core(&core)))
    }

    fn core(&self, literals: &[Bool]) -> Answer {
        Answer::Core(self.tags.iter().filter(|(_, literal)| literals.contains(literal)).map(|(tag, _)| *tag).collect())
    }

    fn model(&self, formula: &Formula) -> Result<Answer, Undecided> {
        let model = self.z3.get_model().ok_or_else(|| failure("it has no model"))?;
        let values: Option<Vec<Rational>> =
            self.variables.iter().map(|variable| numeral(&model.eval(variable, true)?.to_string())).collect();
        values
            .filter(|values| formula.holds(values))
            .map(Answer::Model)
            .ok_or_else(|| failure("its model does not hold in exact arithmetic"))
    }
}

/// Reads `3.0`, `(/ 47.0 2.0)` and their negations. The API's own accessors stop at 64 bits.
fn numeral(text: &str) -> Option<Rational> {
    let digits = text.split(|c: char| !c.is_ascii_digit() && c != '.').filter(|part| !part.is_empty());
    let value = Rational::from_fraction(
        &digits.map(|part| part.strip_suffix(".0").unwrap_or(part)).collect::<Vec<_>>().join("/"),
    )?;
    Some(if text.contains('-') { -value } else { value })
}
