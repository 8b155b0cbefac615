#pragma once

#include "common/file_descriptor.hpp"
#include "controlplane/controller/store.hpp"

struct sqlite3;

namespace ramify::controller {

/// Records in a file that only this process writes.
class SqliteStore final : public Store {
public:
    /// Makes the file if there is none. Throws if another process has it, or if it is not a
    /// database of this release's, which it then leaves as it is.
    explicit SqliteStore(std::string path);

    Result<central::Records> load();
    Result<> store(const central::RecordChanges& changes) override;

private:
    using Row = std::vector<std::string>;

    Result<> check_format();
    Result<> apply(const central::RecordChanges& changes);
    Result<> run(const std::string& sql, std::initializer_list<std::string_view> parameters = {},
                 const std::function<void(Row)>& visit = {});
    Result<std::string> single_value(const std::string& sql);

    std::string path_;
    /// Closing it would drop SQLite's own locks on the file, so it outlives the connection.
    FileDescriptor lock_;
    std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_;
};

}  // namespace ramify::controller
