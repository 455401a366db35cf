//! The publications behind the methods, with the details that the papers and their reference lists give.

use crate::solver::Citation;

pub fn anick_mitra_sondhi() -> Citation {
    Citation::new("Anick, Mitra and Sondhi (1982)").with_bibtex(
        "@article{anick1982,
  author  = {Anick, D. and Mitra, D. and Sondhi, M. M.},
  title   = {Stochastic theory of a data-handling system with multiple sources},
  journal = {Bell System Technical Journal},
  volume  = {61},
  number  = {8},
  pages   = {1871--1894},
  year    = {1982}
}",
    )
}

pub fn artiges_nain() -> Citation {
    Citation::new("Artiges and Nain (1995)").with_bibtex(
        "@techreport{artiges1995,
  author      = {Artiges, Damien and Nain, Philippe},
  title       = {Upper and lower bounds on overflow probabilities for a multiplexer with multiclass {Markovian} sources},
  institution = {INRIA},
  number      = {RR-2734},
  year        = {1995}
}",
    )
}

pub fn botvich_duffield() -> Citation {
    Citation::new("Botvich and Duffield (1994)").with_bibtex(
        "@techreport{botvich1994,
  author      = {Botvich, D. D. and Duffield, N. G.},
  title       = {Large deviations, the shape of the loss curve, and economies of scale in large multiplexers},
  institution = {Dublin Institute for Advanced Studies},
  number      = {DIAS-APG-94-12},
  year        = {1994}
}",
    )
}

pub fn chang() -> Citation {
    Citation::new("Chang (1994)").with_bibtex(
        "@article{chang1994,
  author  = {Chang, Cheng-Shang},
  title   = {Stability, queue length, and delay of deterministic and stochastic queueing networks},
  journal = {IEEE Transactions on Automatic Control},
  volume  = {39},
  pages   = {913--931},
  year    = {1994}
}",
    )
}

pub fn duffield() -> Citation {
    Citation::new("Duffield (1994)").with_bibtex(
        "@article{duffield1994,
  author  = {Duffield, N. G.},
  title   = {Exponential bounds for queues with {Markovian} arrivals},
  journal = {Queueing Systems},
  volume  = {17},
  pages   = {413--430},
  year    = {1994}
}",
    )
}

pub fn elwalid_mitra() -> Citation {
    Citation::new("Elwalid and Mitra (1993)").with_bibtex(
        "@article{elwalid1993,
  author  = {Elwalid, A. I. and Mitra, D.},
  title   = {Effective bandwidth of general {Markovian} traffic sources and admission control of high speed networks},
  journal = {IEEE/ACM Transactions on Networking},
  volume  = {1},
  number  = {3},
  pages   = {329--343},
  year    = {1993}
}",
    )
}

pub fn hsu_walrand() -> Citation {
    Citation::new("Hsu and Walrand, as given by Artiges and Nain (1995)").with_bibtex(
        "@unpublished{hsuwalrand,
  author = {Hsu, I. and Walrand, J.},
  title  = {Admission control for {ATM} networks},
  note   = {Preprint}
}",
    )
}

pub fn liu_nain_towsley() -> Citation {
    Citation::new("Liu, Nain and Towsley (1995)").with_bibtex(
        "@techreport{liu1995,
  author      = {Liu, Zhen and Nain, Philippe and Towsley, Don},
  title       = {Bounds on finite horizon {QoS} metrics with application to call admission},
  institution = {INRIA},
  number      = {RR-2735},
  year        = {1995}
}",
    )
}

pub fn mcgurk_russell() -> Citation {
    Citation::new("McGurk and Russell (1997)").with_bibtex(
        "@techreport{mcgurk1997,
  author      = {McGurk, Brian and Russell, Raymond},
  title       = {Simple bounds for queues fed by {Markovian} sources: a tool for performance evaluation},
  institution = {Dublin Institute for Advanced Studies},
  number      = {DIAS-STP-97-19},
  year        = {1997}
}",
    )
}

pub fn siegmund() -> Citation {
    Citation::new("Siegmund (1976)").with_bibtex(
        "@article{siegmund1976,
  author  = {Siegmund, D.},
  title   = {Importance sampling in the {Monte Carlo} study of sequential tests},
  journal = {The Annals of Statistics},
  volume  = {4},
  number  = {4},
  pages   = {673--684},
  year    = {1976}
}",
    )
}

/// The text of the survey names no authors or year, so it has no BibTeX entry.
pub fn survey(section: &str) -> Citation {
    Citation::new(format!("\"Performance of Telecommunication Systems\", section {section}"))
}

pub fn wang_wang_li() -> Citation {
    Citation::new("Wang, Wang and Li (2012)").with_bibtex(
        "@article{wang2012,
  author  = {Wang, Wei-guo and Wang, Wei-chao and Li, Ren-Cang},
  title   = {Alternating-directional doubling algorithm for {M}-matrix algebraic {Riccati} equations},
  journal = {SIAM Journal on Matrix Analysis and Applications},
  volume  = {33},
  number  = {1},
  pages   = {170--194},
  year    = {2012}
}",
    )
}

pub fn lindley() -> Citation {
    Citation::new("Lindley (1952)").with_bibtex(
        "@article{lindley1952,
  author  = {Lindley, D. V.},
  title   = {The theory of queues with a single server},
  journal = {Mathematical Proceedings of the Cambridge Philosophical Society},
  volume  = {48},
  number  = {2},
  pages   = {277--289},
  year    = {1952}
}",
    )
}

pub fn roberts_virtamo() -> Citation {
    Citation::new("Roberts and Virtamo (1991)").with_bibtex(
        "@article{roberts1991,
  author  = {Roberts, J. W. and Virtamo, J. T.},
  title   = {The superposition of periodic cell arrival streams in an {ATM} multiplexer},
  journal = {IEEE Transactions on Communications},
  volume  = {39},
  number  = {2},
  pages   = {298--303},
  year    = {1991}
}",
    )
}

pub fn lesaint_raviart() -> Citation {
    Citation::new("Lesaint and Raviart (1974)").with_bibtex(
        "@incollection{lesaint1974,
  author    = {Lesaint, P. and Raviart, P. A.},
  title     = {On a finite element method for solving the neutron transport equation},
  booktitle = {Mathematical Aspects of Finite Elements in Partial Differential Equations},
  publisher = {Academic Press},
  pages     = {89--123},
  year      = {1974}
}",
    )
}

pub fn horvath() -> Citation {
    Citation::new("Horváth (2015)").with_bibtex(
        "@article{horvath2015,
  author  = {Horv{\\'a}th, G.},
  title   = {Efficient analysis of the {MMAP[K]/PH[K]/1} priority queue},
  journal = {European Journal of Operational Research},
  volume  = {246},
  number  = {1},
  pages   = {128--139},
  year    = {2015}
}",
    )
}

pub fn lucantoni() -> Citation {
    Citation::new("Lucantoni (1991)").with_bibtex(
        "@article{lucantoni1991,
  author  = {Lucantoni, D. M.},
  title   = {New results on the single server queue with a batch {Markovian} arrival process},
  journal = {Stochastic Models},
  volume  = {7},
  number  = {1},
  pages   = {1--46},
  year    = {1991}
}",
    )
}

pub fn ciucu_poloczek_schmitt() -> Citation {
    Citation::new("Ciucu, Poloczek and Schmitt (2014)").with_bibtex(
        "@inproceedings{ciucu2014,
  author    = {Ciucu, Florin and Poloczek, Felix and Schmitt, Jens},
  title     = {Sharp per-flow delay bounds for bursty arrivals: The case of {FIFO}, {SP}, and {EDF} scheduling},
  booktitle = {IEEE INFOCOM},
  year      = {2014}
}",
    )
}
