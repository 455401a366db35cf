//! Puts a question to every solver.

use tailgauge_solvers::{Kind, LevelUnit, Metric, Model, Rational, Registry, SolveError};

use super::evaluator::{Evaluator, Goal};
use super::find::{self, Start};
use super::results::{Amount, Answer, Asked, Design, Value};
use super::scale::Scale;
use super::scan::SearchResult;
use super::warm_start::{SearchResults, WarmStart};
use super::{boundaries, compare, curves, loss};
use crate::case::{Case, Find, Question, Thresholds, check_delays, number_text, packets};
use crate::decimal::nearest_double;
use crate::run::choice::Choice;
use crate::run::plan::Plan;
use crate::run::{CaseStamp, Cause, ChoiceError, FORMAT, Remedy, Settings, Status};

/// Says why a question cannot be put to a model.
pub fn check(question: &Question, case: &Case, settings: &Settings) -> Result<(), String> {
    case.check_drifts(question)?;
    let asked = case.as_asked(question);
    let (model, info) = (&asked.model, asked.model.metric_info());
    if matches!(question.thresholds, Thresholds::Delays(_)) {
        check_delays(model)?;
    }
    let highest_asked = match &question.thresholds {
        Thresholds::Levels(levels) => levels.iter().max().cloned(),
        Thresholds::Delays(delays) if question.find != Find::Capacity => {
            delays.iter().max().map(|delay| case.units.level_of_delay(delay, model))
        }
        _ => None,
    };
    let moves_with_capacity = info.counts_arrivals || info.unit != LevelUnit::Work;
    let ceiling = Case::highest_level(model).filter(|_| !(moves_with_capacity && question.find == Find::Capacity));
    let sets_capacity = matches!(question.find, Find::Capacity | Find::Tradeoff);
    let seeks_level = matches!(question.find, Find::Level | Find::Tradeoff);
    let [give_level, give_either, ask_for_loss] =
        [Remedy::GiveLevel, Remedy::GiveLevelOrDelay, Remedy::AskForLoss].map(|remedy| settings.words(remedy));
    let fault = match (&question.thresholds, case.model.buffer()) {
        _ if sets_capacity && model.service().is_some() => {
            "this case has a [service], so no capacity to set; give it a `capacity`"
        }
        _ if sets_capacity && *model.mean_rate() == 0 => "the sources send nothing, so any capacity will do",
        _ if sets_capacity && packets::rests_on_step(model) && !keeps_step(question, model) => {
            "the capacity would change the size of the packets that have none; give each source a `size`"
        }
        _ if question.on_loss && *model.metric() != Metric::Backlog => {
            "the loss ratio is a criterion of its own; remove the case's `metric`"
        }
        (Thresholds::Levels(_) | Thresholds::Delays(_), _) if seeks_level => {
            "the level is what this question finds; leave out the level and the delay"
        }
        (Thresholds::Delays(_), _) if question.on_loss && model.least_capacity() == 0 => &format!(
            "this link can stop, so no buffer is sure to drain within a delay; {give_level} as the buffer's size"
        ),
        (Thresholds::None, None) if !seeks_level => &format!("nothing says where the target applies; {give_either}"),
        (Thresholds::None, Some(_)) if !seeks_level && !question.on_loss => {
            &format!("nothing says where the target applies; {give_either}, or {ask_for_loss}")
        }
        _ if !question.on_loss && highest_asked.zip(ceiling).is_some_and(|(level, ceiling)| level >= ceiling) => {
            &format!("with this buffer that level is never exceeded; ask at a lower one, or {ask_for_loss}")
        }
        _ if question.step.is_some() && !sets_capacity && !seeks_level => "a count is whole; leave out the step",
        _ => return Ok(()),
    };
    Err(fault.into())
}

/// Whether every capacity that a question tries leaves a model's lattice as it is.
fn keeps_step(question: &Question, model: &Model) -> bool {
    let (own, step) = (model.traffic_step(), question.step.clone().or_else(|| find::capacity_step(model)));
    let is_on_lattice = |capacity: &Rational| Rational::from(capacity / &own).is_integer();
    if question.capacities.is_empty() {
        step.as_ref().is_some_and(is_on_lattice)
    } else {
        question.capacities.iter().all(is_on_lattice)
    }
}

/// Answers questions that have passed [`check`]. `with_loss` adds the loss curve of a case with a finite buffer.
pub fn answer(
    plan: &Plan,
    registry: &Registry,
    questions: &[Question],
    with_loss: bool,
) -> Result<Design, ChoiceError> {
    let mut design = Design {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        case: CaseStamp::of(plan.case),
        questions: Vec::new(),
        results: Vec::new(),
        violations: Vec::new(),
        loss: with_loss.then(|| loss::curve(plan)).flatten(),
    };
    for (group, question) in questions.iter().enumerate() {
        let case = plan.case.as_asked(question);
        let mut plan = plan.preferring(registry, question.solvers.as_deref())?;
        plan.case = &case;
        let mut evaluators: Vec<Evaluator> = plan.choices.iter().map(|choice| Evaluator::new(&plan, choice)).collect();
        // A search on noisy values would be slow, and could give no verdict.
        let stand_ins = plan.stand_ins.iter().filter(|choice| choice.info.kind != Kind::Estimate);
        let mut stand_ins: Vec<Evaluator> = stand_ins.map(|choice| Evaluator::new(&plan, choice)).collect();
        let thresholds = match &question.thresholds {
            Thresholds::Levels(values) | Thresholds::Delays(values) => values.len(),
            Thresholds::None => 1,
        };
        for target in &question.targets {
            for threshold in 0..thresholds {
                let goal = Goal { question, target, threshold };
                let mut asked = asked(&plan, group, goal);
                let mut answers = answers(&mut evaluators, goal, design.questions.len());
                if !answers.iter().any(|answer| answer.status == Status::Ok && answer.kind == Kind::Exact) {
                    let mut found = self::answers(&mut stand_ins, goal, design.questions.len());
                    found.retain(|answer| answer.cause != Some(Cause::Unsuited));
                    let of_kind = |kind| found.iter().find(|answer| answer.kind == kind && answer.value.is_some());
                    let pair = of_kind(Kind::Upper).zip(of_kind(Kind::Lower)).filter(|_| !question.on_loss);
                    asked.bracket = pair.map(|(upper, lower)| [upper.solver.clone(), lower.solver.clone()]);
                    answers.extend(found);
                }
                design.violations.extend(compare::compare(&mut asked, &mut answers));
                design.questions.push(asked);
                design.results.extend(answers);
            }
        }
    }
    Ok(design)
}

/// One solver's answer, for the plan's model as it stands, to a question that has a single number for an answer.
pub fn number<'a>(plan: &Plan<'a>, choice: &Choice<'a>, question: &Question) -> Option<f64> {
    let goal = Goal { question, target: question.targets.first()?, threshold: 0 };
    answers(&mut [Evaluator::new(plan, choice)], goal, 0).first()?.number()
}

fn asked(plan: &Plan, group: usize, goal: Goal) -> Asked {
    let (question, model) = (goal.question, &plan.case.model);
    let level = goal.level(plan, model);
    let (find, classes, boundaries) = match &question.find {
        Find::Capacity => ("capacity", vec![], vec![]),
        Find::Level => ("level", vec![], vec![]),
        Find::Tradeoff => ("tradeoff", vec![], vec![]),
        Find::Count(name) => ("count", vec![name.clone()], vec![]),
        Find::Region(a, b) => {
            ("region", vec![a.clone(), b.clone()], boundaries::of_region(model, goal, &level, [a, b]))
        }
    };
    let delay =
        if let Thresholds::Delays(delays) = &question.thresholds { Some(&delays[goal.threshold]) } else { None };
    let level_is_fixed =
        !matches!(question.find, Find::Level | Find::Tradeoff) && (delay.is_none() || question.find != Find::Capacity);
    Asked {
        group,
        find: find.into(),
        classes,
        criterion: if question.on_loss { "loss_ratio" } else { model.metric().name() }.into(),
        source: model.metric().followed().map(String::from),
        discipline: model.discipline().name().into(),
        target: nearest_double(goal.target),
        level: level_is_fixed.then(|| nearest_double(&level)),
        delay: delay.map(nearest_double),
        reference: None,
        bracket: None,
        boundaries,
    }
}

/// The upper bounds go first and the exact solvers next, cheapest first, each starting from the best answer so far.
fn answers(evaluators: &mut [Evaluator], goal: Goal, question: usize) -> Vec<Answer> {
    let mut order: Vec<usize> = (0..evaluators.len()).collect();
    order.sort_by_cached_key(|&place| {
        let (plan, choice) = (evaluators[place].plan(), evaluators[place].choice());
        let nanoseconds = 1e9 * plan.cost(choice, &plan.case.model, &[Rational::new()]).seconds;
        ([Kind::Upper, Kind::Exact].iter().position(|kind| *kind == choice.info.kind).unwrap_or(2), nanoseconds as u64)
    });
    let mut warm_start = WarmStart { exact: false, searches: Vec::new() };
    let mut answers: Vec<(usize, Answer)> = Vec::new();
    for place in order {
        let evaluator = &mut evaluators[place];
        evaluator.restart();
        let searches = searches(evaluator, goal, &warm_start);
        let kind = evaluator.choice().info.kind;
        let mut answer = written(evaluator, goal, question, &searches);
        answer.unrounded = unrounded(evaluator, goal, &answer);
        answer.seconds = evaluator.seconds();
        answers.push((place, answer));
        if let Ok(searches) = searches
            && !warm_start.exact
            && (kind == Kind::Exact || (kind == Kind::Upper && warm_start.searches.is_empty()))
        {
            warm_start = WarmStart { exact: kind == Kind::Exact, searches };
        }
    }
    answers.sort_by_key(|(place, _)| *place);
    answers.into_iter().map(|(_, answer)| answer).collect()
}

fn searches(evaluator: &mut Evaluator, goal: Goal, warm_start: &WarmStart) -> Result<SearchResults, SolveError> {
    let model = &evaluator.plan().case.model;
    let start = warm_start.start(evaluator, &Rational::new(), &Vec::new());
    let found = match &goal.question.find {
        Find::Capacity => find::least_capacity(
            evaluator,
            goal,
            model,
            find::capacity_scale(model, goal.question.step.as_ref()),
            &start,
        ),
        Find::Count(name) => find::most_sources(evaluator, goal, model, name, &start),
        Find::Level => find::least_level(evaluator, goal, model, &start),
        Find::Region(first, second) => return curves::region(evaluator, goal, [first, second], warm_start),
        Find::Tradeoff => return curves::tradeoff(evaluator, goal, warm_start),
    };
    Ok(vec![(Rational::new(), found?)])
}

/// In slotted time, a cheap method's capacity on a fine scale: McGurk and Russell's effective bandwidths.
fn unrounded(evaluator: &mut Evaluator, goal: Goal, answer: &Answer) -> Option<f64> {
    let (plan, choice) = (evaluator.plan().clone(), evaluator.choice().clone());
    let model = &plan.case.model;
    let in_packets = goal.question.find == Find::Capacity
        && goal.question.step.is_none()
        && model.net().lattice().is_some()
        && !packets::rests_on_step(model);
    let start = Rational::from_f64(
        answer.number().filter(|_| in_packets && answer.kind != Kind::Exact && answer.kind != Kind::Estimate)?,
    )?;
    let fine = model.to_builder().capacity(Scale::Decimals.above(&start)).build().ok()?;
    (plan.cost(&choice, &fine, &[Rational::new()]).seconds < 1e-3).then_some(())?;
    find::least_capacity(evaluator, goal, model, Scale::Decimals, &Start::Near(start))
        .ok()?
        .value
        .as_ref()
        .map(nearest_double)
}

fn written(evaluator: &Evaluator, goal: Goal, question: usize, searches: &Result<SearchResults, SolveError>) -> Answer {
    let info = &evaluator.choice().info;
    let blank = Answer {
        question,
        solver: evaluator.solver.clone(),
        kind: info.kind,
        status: Status::Ok,
        value: None,
        difference: None,
        safe: None,
        cautious_end_misses: searches.iter().flatten().any(|(_, found)| found.cautious_end_misses),
        unrounded: None,
        reason: None,
        cause: None,
        notes: Vec::new(),
        seconds: 0.0,
    };
    let searches = match searches {
        Ok(searches) => searches,
        Err(error) => {
            let (reason, cause) =
                (evaluator.plan().settings.reason(error), evaluator.cause.unwrap_or(Cause::of(error)));
            return Answer { status: Status::of(error), reason: Some(reason), cause: Some(cause), ..blank };
        }
    };
    let amount = |value: &Rational| Amount(nearest_double(value));
    let points: Vec<_> =
        searches.iter().filter_map(|(at, found)| Some((amount(at), amount(found.value.as_ref()?)))).collect();
    let is_curve = matches!(goal.question.find, Find::Region(..) | Find::Tradeoff);
    let first_note =
        |(at, found): &(Rational, SearchResult)| Some(format!("At {}: {}", number_text(at), found.notes.first()?));
    let mut notes: Vec<String> = match is_curve {
        true => searches.iter().find_map(first_note).into_iter().collect(),
        false => searches.iter().flat_map(|(_, found)| found.notes.clone()).collect(),
    };
    notes.extend(
        evaluator
            .tail_stands_for_loss
            .then(|| "Its P(X > B) stands in for the loss ratio, which it does not bound.".into()),
    );
    match points[..] {
        [] => Answer { reason: Some(unmet(&goal.question.find)), notes, ..blank },
        [(_, value)] if !is_curve => Answer { value: Some(Value::One(value)), notes, ..blank },
        _ => Answer { value: Some(Value::Curve(points)), notes, ..blank },
    }
}

fn unmet(find: &Find) -> String {
    match find {
        Find::Capacity => "the target cannot be met at any capacity".into(),
        Find::Level | Find::Tradeoff => "the target cannot be met with any buffer".into(),
        Find::Count(name) => format!("the target cannot be met, however few `{name}` sources there are"),
        Find::Region(..) => "the target cannot be met, however few sources the two classes have".into(),
    }
}
