package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/convoy/convoy/adapters/autonomic"
	"github.com/convoy/convoy/adapters/httpapi"
	"github.com/convoy/convoy/adapters/metrics"
	"github.com/convoy/convoy/adapters/udp"
	"github.com/convoy/convoy/cmd/internal/cli"
	"github.com/convoy/convoy/fsm"
	"github.com/convoy/convoy/internal/host/logq"
)

type nodeFlags struct {
	cfg                              fsm.Config
	radio                            udp.Config
	unicast                          peerFlags
	agent                            *autonomic.Transport // nil without --peers or --listen
	keyFile, tokenFile, http, preset string
	log                              *slog.Logger // for the command's own lines; the node and the radio have their own queues
	logLevel                         string
	json                             bool
}

func nodeCommand() *cobra.Command {
	var n nodeFlags
	cmd := &cobra.Command{
		Use:   "node --name NAME --dir DIR --key-file FILE",
		Short: "Run one unit of a replicated key-value store, with an HTTP API",
		Long: `Run one unit of a replicated key-value store, with an HTTP API.

SIGTERM stops the node without leaving the ring. SIGHUP reads the key file again.`,
		Example: `  convoy keygen > group.key
  convoy node --name a --dir a --key-file group.key --bootstrap
  convoy node --name b --dir b --key-file group.key --http 127.0.0.1:7401
  convoy node --name c --dir c --key-file group.key --iface wlan0
  convoy node --name d --dir d --key-file group.key --iface tun0 --seeds 10.8.0.1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return n.run(cmd) },
	}
	f := cmd.Flags()
	f.StringVar(&n.cfg.Name, "name", "", "this unit's name, unique in the group")
	f.StringVar(&n.cfg.Dir, "dir", "", "the data folder")
	f.StringVar(&n.keyFile, "key-file", "", "the group key, from 'convoy keygen'; further lines are keys that are also accepted")
	f.BoolVar(&n.cfg.Insecure, "insecure", false, "run without a key: anybody in range can read, join and write")
	f.BoolVar(&n.cfg.Bootstrap, "bootstrap", false, "found the group if the folder is new and none is heard")
	f.StringVar(&n.cfg.Group, "group", "", `the group's name (default: the folder's, or "convoy")`)
	f.BoolVar(&n.cfg.Observer, "observer", false, "follow the log without a slot or a vote")
	f.StringVar(&n.preset, "preset", "default", "the timing of a group that this node founds: "+presetNames)
	f.IntVar(&n.cfg.MaxLevel, "max-level", 0, "hold the group at this protocol level or below; at 1, nodes can go back to the first release (default: no hold)")
	f.StringVar(&n.radio.Interface, "iface", "", "the network interface (default: loopback)")
	f.StringVar(&n.radio.Addr, "addr", udp.DefaultAddr, "the multicast GROUP:PORT, or broadcast:PORT")
	f.StringVar(&n.radio.Seeds, "seeds", "", "where multicast is filtered: `HOST[:PORT],...` of one or more other nodes, from which this one learns of the rest")
	f.IntVar(&n.cfg.FrameSize, "frame-size", 0, "the largest datagram of a group that this node founds, from 576 to 9000 `bytes` (default: 1400, or what the interface takes)")
	n.unicast.register(f)
	f.StringVar(&n.http, "http", "127.0.0.1:7400", "where the HTTP API listens; beyond loopback it needs a token")
	f.StringVar(&n.tokenFile, "token-file", "", "the token that HTTP clients must send (default: $CONVOY_TOKEN)")
	f.StringVar(&n.logLevel, "log-level", "info", "debug, info, warn or error")
	f.BoolVar(&n.json, "json", false, "write logs as JSON, and print the node's addresses as one JSON object once it listens")
	return cmd
}

// configure turns the flags into settings, and refuses bad ones before anything is opened.
func (n *nodeFlags) configure(cmd *cobra.Command) (err error) {
	var level slog.Level
	if level.UnmarshalText([]byte(n.logLevel)) != nil {
		return fmt.Errorf("--log-level is %q; choose debug, info, warn or error", n.logLevel)
	}
	options := &slog.HandlerOptions{Level: level}
	if n.cfg.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)); n.json {
		n.cfg.Logger = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	n.radio.Logger = n.cfg.Logger
	switch {
	case n.cfg.Name == "" || n.cfg.Dir == "":
		return errors.New("give --name and --dir")
	case n.cfg.MaxLevel < 0:
		return fmt.Errorf("--max-level is %d; levels start at 1", n.cfg.MaxLevel)
	case n.cfg.Insecure == (n.keyFile != ""):
		return errors.New("give either --key-file (see 'convoy keygen') or --insecure")
	case n.keyFile != "":
		if n.cfg.Key, n.cfg.AcceptKeys, err = fsm.ReadKeys(n.keyFile); err != nil {
			return err
		}
	}
	if err := n.unicast.check(cmd.Flags().Changed); err != nil {
		return err
	}
	if cmd.Flags().Changed("preset") { // the node says so if it is ignored
		n.cfg.Timing, err = fsm.TimingNamed(n.preset)
	}
	return err
}

func (n *nodeFlags) run(cmd *cobra.Command) (err error) {
	if err := n.configure(cmd); err != nil {
		return err
	}
	var logs *logq.Queue
	n.log, logs = logq.New(n.cfg.Logger, nil)
	defer logs.Flush()
	token, err := readToken(n.tokenFile)
	if err != nil {
		return err
	}
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)

	addrs, err := n.openTransport()
	if err != nil {
		return err
	}
	store := &httpapi.KV{}
	node, err := fsm.Open(store, n.cfg)
	if errors.Is(err, fsm.ErrDamaged) || errors.Is(err, fsm.ErrInUse) || errors.Is(err, fsm.ErrNewerFormat) || errors.Is(err, fsm.ErrVersion) {
		return cli.Failure(err)
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cli.Failure(errors.Join(node.Err(), node.Close()))) }()
	if err := n.checkAgentGroup(node.Status().Group); err != nil {
		return err
	}

	api := httpapi.NewKV(node, store, httpapi.Options{Token: token})
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.NewCollector(node), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	api.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	listener, err := api.Listen(n.http)
	if err != nil {
		return fmt.Errorf("--http: %w", err)
	}
	addrs["http"] = listener.Addr().String()
	attrs := []any{"unit", n.cfg.Name}
	for _, kind := range []string{"http", "addr", "listen"} {
		if addr, ok := addrs[kind]; ok {
			attrs = append(attrs, kind, addr)
		}
	}
	n.log.Info("listening", attrs...)
	if n.json {
		addrs["name"] = n.cfg.Name
		if err := cli.PrintJSON(cmd, addrs); err != nil {
			return errors.Join(err, listener.Close())
		}
	}

	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	go func() {
		defer stop()
		for {
			select {
			case <-hangup:
				n.reloadKeys(node.SetKeys)
			case <-node.Done():
				return
			case <-ctx.Done():
				return
			}
		}
	}()
	return cli.Failure(api.Serve(ctx, listener))
}

// reloadKeys keeps the keys in use if the file is bad, so that a slip cannot take a node off the air.
func (n *nodeFlags) reloadKeys(set func(key []byte, accept ...[]byte) error) {
	if n.keyFile == "" {
		return
	}
	key, accept, err := fsm.ReadKeys(n.keyFile)
	if err == nil {
		err = set(key, accept...)
	}
	if err == nil && n.agent != nil {
		err = n.agent.SetKeys(key, accept...)
	}
	if err != nil {
		n.log.Error("the keys are unchanged", "err", err)
		return
	}
	n.log.Info("keys reloaded", "keys", 1+len(accept))
}
