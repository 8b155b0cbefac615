#pragma once

#include "controlplane/controller/store.hpp"

namespace ramify::controller {

/// Knows what another store holds, so that a gateway can start again without an election.
class RememberingStore final : public Store {
public:
    RememberingStore(std::shared_ptr<Store> store, central::Records records)
        : store_(std::move(store)), records_(std::move(records)) {}

    Result<> store(const central::RecordChanges& changes) override {
        TRY(store_->store(changes));
        for (const auto& [key, value] : changes) {
            if (value) {
                records_[key] = *value;
            } else {
                records_.erase(key);
            }
        }
        return {};
    }

    /// For the thread that stores.
    const central::Records& records() const { return records_; }

private:
    std::shared_ptr<Store> store_;
    central::Records records_;
};

}  // namespace ramify::controller
