#include "cli/top_views.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "common/address.hpp"
#include "common/text.hpp"

namespace ramify::top {
namespace {

/// "0", "12.5", "980", "1.25M".
std::string brief(double rate) {
    constexpr std::array<std::string_view, 5> prefixes{"", "k", "M", "G", "T"};
    std::size_t power = 0;
    for (; rate >= 999.5 && power + 1 < prefixes.size(); ++power) {
        rate /= 1000;
    }
    return fmt::format("{:.3g}{}", rate, prefixes.at(power));
}

double rounded(double value) {
    return std::round(value * 1000) / 1000;
}

/// By group and then source, as `show mroute` has them.
auto name_of(const v1::FlowRate& flow) {
    const auto address_in = [](std::string_view text) {
        return Address::parse(text.substr(0, text.find_first_of(":/"))).value_or(Address());
    };
    return std::tuple(address_in(flow.group()), flow.group(), address_in(flow.source()),
                      flow.source());
}

double weight_of(const v1::FlowRate& flow, Order order) {
    return std::array{flow.packets_per_second(), flow.bits_per_second(),
                      flow.wrong_input_per_second(), flow.packets_per_second()}
        .at(std::to_underlying(order));
}

double weight_of(const InterfaceRates& rates, Order order) {
    return std::array{rates.rx_packets + rates.tx_packets, rates.rx_bits + rates.tx_bits,
                      rates.drops, 0.0}
        .at(std::to_underlying(order));
}

Section interface_section(const Sample& sample) {
    constexpr std::string_view row = "{:<15}  {:<4} {:>10} {:>10} {:>10} {:>10} {:>10}";
    Section lines{fmt::format(row, "Interface", "Link", "RxPkt/s", "RxBit/s", "TxPkt/s", "TxBit/s",
                              "Drops/s")};
    for (const InterfaceRates& each : sample.interfaces) {
        lines.push_back(fmt::format(
            row, each.name, each.link_up ? "up" : "down", brief(each.rx_packets),
            brief(each.rx_bits), brief(each.tx_packets), brief(each.tx_bits), brief(each.drops)));
    }
    return lines;
}

Section flow_section(const Sample& sample) {
    std::size_t ends = 15;
    std::size_t input = 6;
    for (const v1::FlowRate& flow : sample.flows) {
        ends = std::max({ends, flow.source().size(), flow.group().size()});
        input = std::max(input, flow.input().size());
    }
    const auto row = [&](std::string_view source, std::string_view group, std::string_view in,
                         const auto&... numbers) {
        return fmt::format("{:<{}}  {:<{}}  {:<{}} {:>4} {:>7} {:>7} {:>9}", source, ends, group,
                           ends, in.empty() ? "-" : in, input, numbers...);
    };
    Section lines{row("Source", "Group", "Input", "Outs", "Pkt/s", "Bit/s", "WrongIf/s")};
    for (const v1::FlowRate& flow : sample.flows) {
        lines.push_back(row(flow.source(), flow.group(), flow.input(), flow.outputs(),
                            brief(flow.packets_per_second()), brief(flow.bits_per_second()),
                            brief(flow.wrong_input_per_second())));
    }
    return lines;
}

Section worker_section(const Sample& sample) {
    constexpr std::string_view row = "{:<6} {:>4} {:>10} {:>6}";
    Section lines{fmt::format(row, "Worker", "CPU", "RxPkt/s", "Held")};
    for (const WorkerRates& each : sample.workers) {
        lines.push_back(fmt::format(row, each.number, each.cpu ? std::to_string(*each.cpu) : "-",
                                    brief(each.rx_packets), each.held_packets));
    }
    return lines;
}

}  // namespace

Sample arranged(Sample sample, Order order, std::size_t limit) {
    const auto by_name = [](const v1::FlowRate& flow) { return name_of(flow); };
    const auto by_weight = [order](const auto& row) { return weight_of(row, order); };
    std::ranges::stable_sort(sample.interfaces, std::greater(), by_weight);
    std::ranges::sort(sample.flows, {}, by_name);
    std::ranges::stable_sort(sample.flows, std::greater(), by_weight);
    sample.flows.resize(std::min(sample.flows.size(), limit));
    if (order == Order::name) {
        std::ranges::sort(sample.flows, {}, by_name);
    }
    return sample;
}

Json json_of(const Sample& sample) {
    Json interfaces = Json::array();
    for (const InterfaceRates& each : sample.interfaces) {
        interfaces.push_back({{"name", each.name},
                              {"link_up", each.link_up},
                              {"rx_packets_per_second", rounded(each.rx_packets)},
                              {"rx_bits_per_second", rounded(each.rx_bits)},
                              {"tx_packets_per_second", rounded(each.tx_packets)},
                              {"tx_bits_per_second", rounded(each.tx_bits)},
                              {"drops_per_second", rounded(each.drops)}});
    }
    Json flows = Json::array();
    for (const v1::FlowRate& each : sample.flows) {
        flows.push_back({{"source", each.source()},
                         {"group", each.group()},
                         {"mft", each.mft()},
                         {"input", each.input().empty() ? Json() : Json(each.input())},
                         {"outputs", each.outputs()},
                         {"packets_per_second", rounded(each.packets_per_second())},
                         {"bits_per_second", rounded(each.bits_per_second())},
                         {"wrong_input_per_second", rounded(each.wrong_input_per_second())}});
    }
    Json workers = Json::array();
    for (const WorkerRates& each : sample.workers) {
        workers.push_back({{"worker", each.number},
                           {"cpu", each.cpu ? Json(*each.cpu) : Json()},
                           {"rx_packets_per_second", rounded(each.rx_packets)},
                           {"held_packets", each.held_packets}});
    }
    return {{"time", timestamp_of(sample.time)},   {"interval_seconds", rounded(sample.seconds)},
            {"active_flows", sample.active_flows}, {"interfaces", std::move(interfaces)},
            {"flows", std::move(flows)},           {"workers", std::move(workers)}};
}

std::string title_of(const Sample& sample) {
    return fmt::format("{}  up {}, {} in {:.1f} s", time_of_day(sample.time).substr(0, 8),
                       format_uptime(sample.uptime_seconds),
                       count_of(sample.active_flows, "active flow"), sample.seconds);
}

std::vector<Section> sections_of(const Sample& sample) {
    return {interface_section(sample), flow_section(sample), worker_section(sample)};
}

std::vector<FullScreen::Line> lay_out(const std::vector<Section>& sections, std::size_t rows) {
    std::vector<std::size_t> shares(sections.size());
    std::size_t left = rows - std::min(rows, sections.size());  // A blank line is above each.
    for (std::size_t turn = 0; turn < rows * sections.size() && left != 0; ++turn) {
        if (const std::size_t i = turn % sections.size(); shares[i] < sections[i].size()) {
            ++shares[i];
            --left;
        }
    }
    std::vector<FullScreen::Line> lines;
    for (std::size_t i = 0; i < sections.size(); ++i) {
        lines.emplace_back();
        for (std::size_t row = 0; row < shares[i]; ++row) {
            lines.push_back({sections[i][row], row == 0});
        }
        if (shares[i] > 2 && shares[i] < sections[i].size()) {
            lines.back().text = fmt::format("and {} more", sections[i].size() - shares[i] + 1);
        }
    }
    return lines;
}

}  // namespace ramify::top
