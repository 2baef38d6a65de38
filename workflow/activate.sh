# Sourced by reproduce, check and benchmarks/run, with the project's folder in $root.
# Brings .venv up to date, with the extras in $extras, and puts it on PATH.
for python in python3 python3.13 python3.12 python3.11 python ""; do
    if [ -z "$python" ]; then
        echo "error: brightrate needs Python 3.11 or newer on PATH" >&2
        exit 1
    fi
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
done
"$python" "$root"/workflow/bootstrap.py $extras
export PATH="$root/.venv/bin:$PATH" PYTHONPATH="$root/src${PYTHONPATH:+:$PYTHONPATH}"
