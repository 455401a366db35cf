//! The scripts that run a sweep as a Slurm job array, and merge it afterwards.

use std::path::Path;

use crate::files::slug;

/// One sweep, to be run in shards.
pub struct Job<'a> {
    pub case_name: &'a str,
    pub shards: usize,
    /// The absolute paths of this program, of the scripts' folder, and of the folder that the shards run in.
    pub program: &'a Path,
    pub folder: &'a Path,
    pub working_folder: &'a Path,
    /// What follows `tailgauge sweep`, but for the shard and the format.
    pub arguments: &'a [String],
    /// The ending of the merged file, which is also its format.
    pub format: &'a str,
}

impl Job<'_> {
    /// Each script's name and text. The user's text reaches them only as quoted words, and never in an `#SBATCH` line.
    pub fn scripts(&self) -> Result<[(&'static str, String); 3], String> {
        let path =
            |path: &Path| quoted(path.to_str().ok_or_else(|| format!("{} is not UTF-8; move it", path.display()))?);
        let (program, folder, working_folder) = (path(self.program)?, path(self.folder)?, path(self.working_folder)?);
        let arguments = self.arguments.iter().map(|word| quoted(word)).collect::<Result<Vec<_>, _>>()?.join(" ");
        let (name, shards, format) = (slug(self.case_name), self.shards, self.format);
        let array = format!(
            r#"#!/bin/sh
#SBATCH --job-name={name}
#SBATCH --array=1-{shards}
#SBATCH --output=shard-%a.log
set -u
folder={folder}
shard="$folder/shard-$SLURM_ARRAY_TASK_ID-of-{shards}.json"
cd {working_folder} || exit
rm -f "$shard"
{program} sweep {arguments} \
  --shard "$SLURM_ARRAY_TASK_ID/{shards}" --threads "${{SLURM_CPUS_PER_TASK:-1}}" \
  --store "$folder/saved/$SLURM_ARRAY_TASK_ID" --format json > "$shard.part"
status=$?
# With 1 and 3 the results are whole, and tell of a solver's fault.
case $status in 0 | 1 | 3) mv "$shard.part" "$shard" ;; esac
exit $status
"#
        );
        let merge = format!(
            r#"#!/bin/sh
#SBATCH --job-name={name}-merge
#SBATCH --output=merge.log
cd {folder} || exit
{program} merge shard-*-of-{shards}.json --format {format} > sweep.{format}.part
status=$?
case $status in 0 | 1 | 3) mv sweep.{format}.part sweep.{format} ;; esac
exit $status
"#
        );
        let submit = format!(
            r#"#!/bin/sh
# Arguments go to sbatch, as in: sh submit.sh --partition=short --cpus-per-task=4
set -eu
cd {folder}
array=$(sbatch --parsable "$@" array.sbatch)
# However the shards end, the merge runs and names those that are missing.
sbatch --dependency="afterany:${{array%%;*}}" "$@" merge.sbatch
"#
        );
        Ok([("array.sbatch", array), ("merge.sbatch", merge), ("submit.sh", submit)])
    }
}

pub fn quoted(word: &str) -> Result<String, String> {
    shlex::try_quote(word).map(Into::into).map_err(|_| format!("`{}` holds a NUL character", word.escape_debug()))
}
