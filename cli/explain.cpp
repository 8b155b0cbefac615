#include "cli/explain.hpp"

#include "cli/client.hpp"
#include "cli/views.hpp"

namespace ramify {
namespace {

using ExplainedCopies = google::protobuf::RepeatedPtrField<v1::ExplainedOutput>;

bool is_forwarded(const v1::ExplainResponse& answer) {
    const auto is_sent = [](const auto& out) { return !out.has_drop(); };
    return std::ranges::any_of(answer.outputs(), is_sent) ||
           std::ranges::any_of(answer.bridged(), is_sent);
}

Json json_of_copies(const ExplainedCopies& copies) {
    Json outputs = Json::array();
    for (const v1::ExplainedOutput& output : copies) {
        outputs.push_back({{"interface", output.interface()},
                           {"drop", text_or_null(output.drop().name())},
                           {"packets", output.packets()},
                           {"detail", output.detail()}});
    }
    return outputs;
}

void print_copies(const std::string& heading, const ExplainedCopies& copies) {
    TextTable table({heading, "Fate", "Detail"});
    for (const v1::ExplainedOutput& output : copies) {
        table.add({output.interface(),
                   output.has_drop() ? "dropped: " + output.drop().name() : "sent",
                   output.detail()});
    }
    fmt::print("\n");
    table.print();
}

Json json_of_answer(const v1::ExplainResponse& answer) {
    return {
        {"forwarded", is_forwarded(answer)},
        {"input", text_or_null(answer.input())},
        {"route", answer.has_route() ? json_of(answer.route()) : Json()},
        {"rpf_route", answer.has_rpf_route() ? json_of(answer.rpf_route()) : Json()},
        {"drop", text_or_null(answer.drop().name())},
        {"detail", answer.detail()},
        {"outputs", json_of_copies(answer.outputs())},
        {"bridged", json_of_copies(answer.bridged())},
    };
}

void print_text(const ExplainOptions& options, const v1::ExplainResponse& answer) {
    fmt::print("Packet   {} to {}, TTL {}, {} bytes{}\n", options.source, options.group,
               options.ttl, options.length, answer.input().empty() ? "" : ", on " + answer.input());
    if (answer.has_route()) {
        const v1::Mroute& route = answer.route().mroute();
        fmt::print("Route    ({}, {}), owned by {}\n", route.source(), route.group(),
                   answer.route().owner());
    }
    if (answer.has_rpf_route()) {
        const v1::RpfRoute& route = answer.rpf_route().rpf_route();
        fmt::print("RPF      {} through {}\n", route.prefix(), route.interface());
    }
    if (answer.has_drop()) {
        fmt::print("{} {}: {}\n", is_forwarded(answer) ? "Unrouted" : "Dropped ",
                   answer.drop().name(), answer.detail());
    } else {
        fmt::print("Accepted {}\n", answer.detail());
    }
    if (!answer.outputs().empty()) {
        print_copies("Output", answer.outputs());
    }
    if (!answer.bridged().empty()) {
        print_copies("Bridged to", answer.bridged());
    }
}

}  // namespace

Result<> run_explain(const ExplainOptions& options, bool json) {
    v1::ExplainRequest request;
    request.set_source(options.source);
    request.set_group(options.group);
    request.set_input(options.input);
    request.set_ttl(options.ttl);
    request.set_length(options.length);
    request.set_dont_fragment(options.dont_fragment);
    const v1::ExplainResponse answer = TRY(DataplaneClient().explain(request));
    if (json) {
        print_json(json_of_answer(answer));
    } else {
        print_text(options, answer);
    }
    return {};
}

}  // namespace ramify
