#pragma once

#include "cli/capture.hpp"
#include "cli/usage.hpp"

namespace ramify {

/// Adds `capture` to a command line. It reads `json`, and sets `result`.
inline void add_capture_command(CLI::App& app, bool& json, Result<>& result) {
    CLI::App& command = *app.add_subcommand("capture", "Capture packets, as lines or as pcapng");
    const auto options = std::make_shared<CaptureOptions>();
    // An empty `--group "$UNSET"` must not capture everything.
    const auto check = [](const std::string& text) -> std::string {
        if (std::ranges::any_of(text, [](char c) { return (c & 0x80) != 0; })) {
            return fmt::format("{} has a character that is not ASCII", quote(text));
        }
        return text.empty() ? "the value is empty" : "";
    };
    const auto add = [&](const char* name, auto& target, const char* value, const char* help) {
        return command.add_option(name, target, help)->type_name(value)->check(check);
    };
    const auto add_list = [&](const char* name, std::vector<std::string>& target, const char* value,
                              const char* help) {
        // CLI11's own splitting passes over empty items.
        command
            .add_option_function<std::vector<std::string>>(
                name,
                [&target](const std::vector<std::string>& lists) {
                    for (const std::string& list : lists) {
                        const std::vector<std::string_view> items = split(list, ',');
                        target.insert(target.end(), items.begin(), items.end());
                    }
                },
                help)
            ->allow_extra_args(false)
            ->type_name(value)
            ->check(check);
    };
    add_list("-i,--interface", options->interfaces, "IF,IF", "only on these interfaces");
    add_list("--port", options->ports, "PORT,PORT", "only on these ports, whatever the VLAN");
    add("--source", options->source, "PREFIX", "only from this address or prefix");
    add("--group,--destination", options->destination, "PREFIX",
        "only to this group, address or prefix");
    command.add_flag("--received", options->received, "only what arrives");
    command.add_flag("--sent", options->sent, "only what leaves");
    command.add_flag("--dropped", options->dropped, "only what is dropped");
    add_list("--reason", options->reasons, "NAME,NAME", "only what is dropped for these reasons");
    add_number(command, "-s,--snap-length", options->snap_length,
               "keep so many bytes of each frame, and not all");
    add_number<std::uint64_t>(command, "-c,--count", options->count, "end after so many packets",
                              UINT64_MAX, 1);
    add("--duration", options->duration, "TIME", "end after so long");
    command
        .add_option_function<std::string>(
            "-w,--write", [options](const std::string& path) { options->path = path; },
            "write pcapng to this file, or with - to standard output")
        ->type_name("FILE");
    command.add_flag("--json", json, "print a JSON object a line");
    command.callback([options, &json, &result] { result = run_capture(*options, json); });
}

}  // namespace ramify
