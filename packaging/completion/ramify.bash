# Completion for Ramify's programs. ramify and ramify-sim say themselves what can come next.

_ramify() {
    local typed=${COMP_WORDS[COMP_CWORD]}
    mapfile -t COMPREPLY < <(
        "${1/#\~/$HOME}" --complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2> /dev/null | cut -f1)
    if [[ ${COMPREPLY[0]-} == :files ]]; then
        compopt -o filenames 2> /dev/null
        mapfile -t COMPREPLY < <(compgen -f -- "$typed")
    fi
}
complete -F _ramify ramify ramify-sim

# The others have only options, which their help lists.
_ramify_options() {
    local typed=${COMP_WORDS[COMP_CWORD]}
    if [[ $3 == -c || $3 == --config ]]; then
        compopt -o filenames 2> /dev/null
        mapfile -t COMPREPLY < <(compgen -f -- "$typed")
    else
        mapfile -t COMPREPLY < <(
            compgen -W "$("${1/#\~/$HOME}" --help | grep -Eo -- '--[a-z-]+')" -- "$typed")
    fi
}
complete -F _ramify_options ramify-dataplane ramify-control ramify-controller ramify-demo
