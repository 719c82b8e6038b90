# Three machines on a bridge with no way out, and a job submitted to them from a fourth.
# Run in new network, mount and process namespaces: namespaces.sh FOLDER OVERRIDE...
# FOLDER/user holds the user's files, which no node can see. FOLDER/head outlives the test.
set -eu
folder=$1
shift
mount --bind /dev/null /etc/resolv.conf
mount -t tmpfs none /run
ip link set lo up
ip link add bridge type bridge
ip address add 10.9.0.254/24 dev bridge
ip link set bridge up

on() {
    name=$1
    shift
    ip netns exec "$name" unshare --mount --uts sh -c '
        hostname "$1"
        mount -t tmpfs none "$2/user"
        mount -t tmpfs none /run
        [ "$1" = head ] || mount -t tmpfs none "$2/head"
        export HOME="$2/$1" RAY_TMPDIR=/run
        cd "$HOME"
        shift 2
        exec "$@"' sh "$name" "$folder" "$@"
}

number=1
for name in head one two; do
    mkdir -p "$folder/$name"
    echo '{}' >"$folder/$name/ray_bootstrap_config.yaml"
    ip netns add $name
    ip link add to-$name type veth peer name eth0 netns $name
    ip link set to-$name master bridge up
    ip -n $name address add 10.9.0.$number/24 dev eth0
    ip -n $name link set eth0 up
    ip -n $name link set lo up
    ip -n $name route add default via 10.9.0.254
    number=$((number + 1))
done

small="--object-store-memory=100000000 --num-gpus=0 --disable-usage-stats"
on head ray start --head --node-ip-address=10.9.0.1 --dashboard-host=0.0.0.0 --num-cpus=0 $small
on one ray start --address=10.9.0.1:6379 --node-ip-address=10.9.0.2 --num-cpus=1 $small &
first=$!
on two ray start --address=10.9.0.1:6379 --node-ip-address=10.9.0.3 --num-cpus=1 $small
wait $first
on head mlflow server --host 0.0.0.0 --workers 1 --backend-store-uri sqlite:///mlflow.db \
    --artifacts-destination artifacts &
until python -c "import urllib.request as u; u.urlopen('http://10.9.0.1:5000/health')" 2>/dev/null
do sleep 1; done

cd "$folder/user"
ray job submit --address http://10.9.0.1:8265 --working-dir . -- \
    python -m orchestrator "$@" tracking.uri=http://10.9.0.1:5000
