#include "metrics/page.hpp"

#include <prometheus/text_serializer.h>

namespace ramify::metrics {

Page& Page::metric(std::string_view name, std::string_view help) {
    using prometheus::MetricType;
    families_.push_back({std::string(name), std::string(help),
                         name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge});
    return *this;
}

void Page::add_series(double value, Labels labels) {
    families_.back().metric.push_back(
        {.label = std::move(labels), .counter = {value}, .gauge = {value}});
}

std::string Page::text() const {
    return prometheus::TextSerializer().Serialize(families_);
}

}  // namespace ramify::metrics
