#pragma once

#include "controlplane/sim/options.hpp"
#include "controlplane/sim/reunite/commands.hpp"

namespace ramify::sim {

/// A subcommand of `reunite`.
class ReuniteCommand {
public:
    explicit ReuniteCommand(CLI::App& command) : command_(command) {
        add_option(command, "--seed", "N", "1", "of the first trial",
                   number(request.seed, 0, std::numeric_limits<std::int64_t>::max()));
        command.add_flag("--json", request.json, "print JSON");
    }

    ReuniteCommand& with_trace() {
        command_.add_flag("--trace", request.trace, "tell standard error what happens in a trial");
        return *this;
    }

    ReuniteCommand& with_threads() {
        add_option(command_, "--threads", "N", "", "use no more CPUs than this",
                   number(request.threads, 1, 4096));
        return *this;
    }

    ReuniteCommand& with_trials(std::size_t usual) {
        add_map(command_, request.map);
        request.trials = usual;
        add_option(command_, "--trials", "N", std::to_string(usual), "with consecutive seeds",
                   number(request.trials, 1, most_trials));
        return with_threads().with_trace();
    }

    ReuniteCommand& with_variant() {
        shape("--variant", "N", "1", "1, or 2 for REUNITE II",
              into(request.method.variant, parse_variant));
        return *this;
    }

    void with_method() {
        reunite::Method& method = request.method;
        with_variant();
        shape("--ties", "RULE", "symmetric", "between equal paths: symmetric or lowest-address",
              keyword(method.ties, tie_names));
        shape("--division", "RULE", "even", "of the receivers among the groups: even or random",
              keyword(method.division, reunite::division_names));
        shape("--latency", "TIME", "1ms", "of a link, on average",
              duration(method.latency, 0s, 50ms));
        shape("--interval", "TIME", "100ms", "between a root's packets",
              duration(method.interval, 1ms, 2s));
        shape("--handover", "TIME", "250ms", "the routers' setting of that name",
              duration(method.handover, 0s, 5s));
    }

    void with_faults() {
        using reunite::Fault, reunite::fault_names;
        shape("--variant", "N", "", "1, or 2 for REUNITE II; left out, each seed draws one",
              into(request.stress.variant, parse_variant));
        shape("--faults", "LIST", fmt::format("{}", fmt::join(fault_names, ",")),
              "that a seed may draw, or none",
              into(request.stress.faults, [](std::string_view text) {
                  return equal_ignoring_case(text, "none") ? std::vector<Fault>()
                                                           : parse_list<Fault>(text, fault_names);
              }));
    }

    reunite::Request request;

private:
    static Result<ReuniteVariant> parse_variant(std::string_view text) {
        return ReuniteVariant(TRY(parse_number(text, 1, 2)));
    }

    void shape(const std::string& name, const std::string& value, const std::string& usual,
               const std::string& help, const Reader& read) {
        add_option(command_, name, value, usual, help, remembered(request.options, name, read));
    }

    CLI::App& command_;
};

}  // namespace ramify::sim
