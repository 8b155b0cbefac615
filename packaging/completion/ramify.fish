# ramify and ramify-sim say themselves what can come next.

function __ramify_offers
    set -l words (commandline --current-process --tokenize --cut-at-cursor)
    set -l typed (commandline --current-token --cut-at-cursor)
    set -l offers ($words[1] --complete $words[2..] "$typed" 2> /dev/null)
    if test "$offers[1]" = :files
        __fish_complete_path "$typed"
    else
        string join \n -- $offers
    end
end

for program in ramify ramify-sim
    complete --command $program --erase
    complete --command $program --no-files --arguments '(__ramify_offers)'
end
