#pragma once

#include <functional>
#include <string>
#include <vector>

#include <prometheus/metric_family.h>

namespace ramify::metrics {

using Labels = std::vector<prometheus::ClientMetric::Label>;

/// The answer to one scrape. The names are public, and docs/monitoring.md lists them.
class Page {
public:
    /// Starts a metric, which is a counter if its name ends in "_total" and else a gauge. It is
    /// named on the page even if it gets no series.
    Page& metric(std::string_view name, std::string_view help);

    /// Adds a series to the latest metric. A label's value may be any UTF-8 text.
    void add(auto value, Labels labels = {}) {
        add_series(static_cast<double>(value), std::move(labels));
    }

    /// Returns `add(name, help, value_of)`, which makes a metric with a series for each item.
    auto for_each(const auto& items, auto labels_of) {
        return [this, &items, labels_of](std::string_view name, std::string_view help,
                                         const auto& value_of) {
            metric(name, help);
            for (const auto& item : items) {
                add(std::invoke(value_of, item), labels_of(item));
            }
        };
    }

    /// Two metrics from the Usage messages of a daemon's tables.
    void add_tables(const std::string& prefix, const auto& tables) {
        const auto each =
            for_each(tables, [](const auto& table) { return Labels{{"table", table.name()}}; });
        each(prefix + "_table_entries", "Entries in a table.",
             [](const auto& table) { return table.used(); });
        each(prefix + "_table_entries_limit", "Entries that a table can hold.",
             [](const auto& table) { return table.capacity(); });
    }

    /// In Prometheus's text format.
    std::string text() const;

private:
    void add_series(double value, Labels labels);

    std::vector<prometheus::MetricFamily> families_;
};

}  // namespace ramify::metrics
