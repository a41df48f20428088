#!/bin/bash
# Runs the tests marked `cluster` against a real SLURM and a real sshd. It needs root.
#
#   tests/cluster/run.sh PYTHON [options of pytest]
#
# Missing packages are installed with apt. The daemons live in private network, process, mount and host name
# namespaces: they can reach nothing outside, nothing outside can reach them, and they end with this script.

set -euo pipefail
if (($# < 1 || EUID != 0)); then
    echo "usage, as root: tests/cluster/run.sh PYTHON [options of pytest]" >&2
    exit 2
fi
python=$1
shift
PATH=$PATH:/usr/sbin:/sbin

install_what_is_missing() {
    local missing=() pair
    for pair in slurmctld:slurm-wlm munged:munge sshd:openssh-server ssh:openssh-client ip:iproute2; do
        command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}")
    done
    if ((${#missing[@]})); then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
    fi
}

# Two machines on one wire: `login`, which is also SLURM's only node, and `far`, which has the sshd.
make_network() {
    hostname login
    printf '127.0.0.1 localhost\n10.0.0.1 login\n10.0.0.2 far\n' >/run/hosts
    mount --bind /run/hosts /etc/hosts
    ip netns add far
    ip link add name wire type veth peer name wire netns far
    ip address add 10.0.0.1/24 dev wire
    ip -n far address add 10.0.0.2/24 dev wire
    for device in lo wire; do
        ip link set dev "$device" up
        ip -n far link set dev "$device" up
    done
}

start_sshd() {
    ssh-keygen -q -t ed25519 -N '' -f /run/sshd/host_key
    ssh-keygen -q -t ed25519 -N '' -f /run/sshd/user_key
    ip netns exec far "$(command -v sshd)" -f /dev/null -E /run/logs/sshd.log -h /run/sshd/host_key \
        -o AuthorizedKeysFile=/run/sshd/user_key.pub -o StrictModes=no -o UsePAM=yes \
        -o PasswordAuthentication=no -o KbdInteractiveAuthentication=no
    # The `ssh` of the tests uses these keys, and neither reads nor writes the user's own.
    cat >/run/bin/ssh <<EOF
#!/bin/sh
exec $(command -v ssh) -F none -i /run/sshd/user_key -o IdentityAgent=none \
    -o UserKnownHostsFile=/run/sshd/known_hosts "\$@"
EOF
    chmod +x /run/bin/ssh
    PATH=/run/bin:$PATH
}

start_slurm() {
    mungekey --create --keyfile /run/munge/key
    munged --force --key-file /run/munge/key --seed-file /run/munge/seed --log-file /run/logs/munged.log
    unset "${!SLURM_@}" "${!SBATCH_@}"
    export SLURM_CONF=/run/slurm/slurm.conf
    cp "$(dirname "$0")/slurm.conf" "$SLURM_CONF"
    slurmctld
    slurmd
    for _ in {1..60}; do
        [[ $(sinfo --noheader --format=%T) == idle ]] && return
        sleep 0.5
    done
    return 1
}

if [[ ! ${DEAP_RSU_TEST_CLUSTER:-} ]]; then
    install_what_is_missing
    DEAP_RSU_TEST_CLUSTER=1 exec unshare --net --pid --mount-proc --uts --fork --kill-child \
        bash "$0" "$python" "$@"
fi
# This is process 1 of the namespaces. When it ends, the kernel ends all the others.
(($$ == 1)) || exit 2
trap 'exit 130' INT TERM
trap '(($? == 0)) || tail -n 15 /run/logs/*' EXIT
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/{bin,logs,munge,slurm,sshd}
make_network
start_sshd
start_slurm
"$python" -m pytest -m cluster "$(dirname "$0")" "$@"
