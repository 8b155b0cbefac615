#pragma once

#include "controlplane/dvmrp/interface.hpp"

namespace ramify::control::dvmrp {

using QuerierTest = std::function<bool(const Link&)>;

/// Answers an Ask Neighbors 2 that arrived on `link` with the router's links (appendix B).
void answer_mrinfo(Core& core, const Interfaces& interfaces, const QuerierTest& is_querier,
                   const Link& link, const Envelope& request);

}  // namespace ramify::control::dvmrp
