#pragma once

#include <memory>

#include "rpc/server_plan.hpp"

namespace ramify {

class Shell;

/// ramify.admin.v1.Admin, which is the same in every daemon.
class AdminService {
public:
    explicit AdminService(Shell& shell);
    AdminService(const AdminService&) = delete;
    AdminService& operator=(const AdminService&) = delete;
    ~AdminService();

    Served served() const;

private:
    class Service;
    std::unique_ptr<Service> service_;
};

}  // namespace ramify
