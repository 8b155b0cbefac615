#include "controlplane/reunite/mft_writer.hpp"

namespace ramify::control::reunite {

void MftWriter::update(Endpoint root, std::vector<MftEntry> wanted, Handover handover) {
    std::vector<MftKey> unwanted;
    for (auto each = written_.lower_bound({root, {}});
         each != written_.end() && each->first.root == root; ++each) {
        if (each->second.is_wanted &&
            std::ranges::count(wanted, each->first, &MftEntry::key) == 0) {
            unwanted.push_back(each->first);
        }
    }
    for (MftEntry& entry : wanted) {
        Written& written = written_.try_emplace(entry.key, *this, entry.key).first->second;
        if (written.is_wanted && written.entry == entry) {
            continue;
        }
        if (!written.entry.input.empty() && written.entry.input != entry.input) {
            written.handing_over.start(context_.settings.handover);
        }
        written.entry = std::move(entry);
        written.is_wanted = true;
        put(written);
    }
    for (const MftKey& key : unwanted) {
        Written& written = written_.at(key);
        written.is_wanted = false;
        written.handing_over.start(handover == Handover::gradual ? context_.settings.handover
                                                                 : Duration());
    }
}

void MftWriter::keep(const MftEntry& entry, Duration time) {
    if (const auto [found, is_new] = written_.try_emplace(entry.key, *this, entry.key); is_new) {
        found->second.entry = entry;
        found->second.handing_over.start(time);
        put(found->second);
    }
}

void MftWriter::forget(const MftKey& key) {
    // An older version may be left.
    context_.core.platform.write({Operation::erase, MftEntry{.key = key}});
    written_.erase(key);
}

void MftWriter::restate() const {
    for (const auto& [key, written] : written_) {
        put(written);
    }
}

void MftWriter::put(const Written& written) const {
    MftEntry entry = written.entry;
    if (written.handing_over.running()) {
        entry.input.clear();
    }
    context_.core.platform.write({Operation::put, std::move(entry)});
}

void MftWriter::finish(const MftKey& key) {
    if (const Written& written = written_.at(key); written.is_wanted) {
        put(written);
    } else {
        forget(key);
    }
}

}  // namespace ramify::control::reunite
