#pragma once

#include "controlplane/sim/reunite/testbed.hpp"

/// The examples that the paper tells step by step. All have the root S, the routers N1 to N4, and
/// the receivers R1 and R2.
namespace ramify::sim::reunite {

enum class Figure : std::uint8_t { three = 3, six = 6, nine = 9, ten = 10 };

struct Story {
    /// Messages that said the same and went the same way.
    struct Message {
        std::string_view type;
        std::string text;
        std::vector<std::string> path;
        std::size_t times = 1;
    };
    struct Step {
        std::string caption;
        control::Time end;
        std::vector<Message> messages;  ///< Those that set out during the step.
        std::vector<TableRow> tables;   ///< At its end.
        std::string stated_tables;      ///< As the paper has them.
        std::array<Receipts, 2> receipts;
        std::size_t most_copies = 0;  ///< Of a packet on the link from N1 to N3.

        std::string tables_text() const { return fmt::format("{}", fmt::join(tables, "; ")); }
    };

    std::string title;
    std::vector<std::string> routes;  ///< "S N1 N3 R1".
    std::vector<Step> steps;

    /// The tables are the paper's at each step, and no packet was lost.
    bool is_as_stated() const;
};

Story tell(Figure figure, std::uint64_t seed,
           std::function<void(const std::string& line)> trace = {});

}  // namespace ramify::sim::reunite
