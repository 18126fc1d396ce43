package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/convoy/convoy/cmd/demo/internal/trace"
)

// builtIn is a short run with a change of pace.
var builtIn = []trace.Sample{
	{T: 0, Speed: 20}, {T: 5 * time.Second, Speed: 30}, {T: 8 * time.Second, Speed: 30},
	{T: 11 * time.Second, Speed: 25}, {T: 12 * time.Second, Speed: 25},
}

func platoonCommand() *cobra.Command {
	var o options
	var tracePath, unit, logPath string
	cmd := &cobra.Command{
		Use:   "platoon",
		Short: "Follow a speed trace, then make an emergency stop from its top speed",
		Example: `  demo platoon --sim --trace us06col.txt --log run.csv --json
  demo platoon --vehicles 5 --loss 0.1`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			samples := builtIn
			if cmd.Flags().Changed("trace") {
				if samples, err = trace.Read(tracePath, unit); err != nil {
					return err
				}
			} else if unit != "" {
				return errors.New("--unit is the unit of a file, so it needs --trace")
			}
			o.Speed = samples[0].Speed
			if err := o.Check(); err != nil {
				return err
			}
			if wantsWeb(cmd) {
				return servePlatoon(cmd, o.Config, samples)
			}
			if sameFile(tracePath, logPath) {
				return fmt.Errorf("--log %q would overwrite the trace", logPath)
			}
			log, err := createLog(logPath)
			if err != nil {
				return err
			}
			facts := describe(samples)
			return o.perform(cmd, report{Trace: &facts}, log, func(d *drive) {
				d.tell("Following a trace of %g s, with a top speed of %.1f m/s.", facts.Duration, facts.MaxSpeed)
				d.follow(samples)
				d.reach(facts.MaxSpeed)
				d.emergencyStop()
			})
		},
	}
	o.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&tracePath, "trace", "", "a `FILE` of times and speeds (default: 12 s, built in)")
	flags.StringVar(&unit, "unit", "", "the trace's `UNIT`, if the file does not say: mph, kmh or mps")
	flags.IntVar(&o.Vehicles, "vehicles", 8, "how many vehicles, 2 to 24")
	flags.BoolVar(&o.Telemetry, "telemetry", false, "send speed samples through simulated roadside stations, for followers to use")
	flags.StringVar(&logPath, "log", "", "write every vehicle's motion to a CSV `FILE`, ten times a second")
	return cmd
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

func describe(samples []trace.Sample) traceFacts {
	facts := traceFacts{Duration: samples[len(samples)-1].T.Seconds()}
	for _, s := range samples {
		facts.MaxSpeed = max(facts.MaxSpeed, s.Speed)
	}
	return facts
}

// follow has the leader drive a trace that starts at time 0.
func (d *drive) follow(samples []trace.Sample) {
	for i, to := range samples[1:] {
		from := samples[i]
		accel := (to.Speed - from.Speed) / (to.T - from.T).Seconds()
		d.until(to.T-d.scene.Time, func() bool {
			d.fleet.Drive(from.Speed+accel*(min(d.scene.Time, to.T)-from.T).Seconds(), accel)
			return false
		})
		if to.T/time.Minute > from.T/time.Minute {
			d.tell("At %.1f m/s. The smallest gap so far is %.1f m.", d.scene.Vehicles[0].Speed, d.scene.MinGap)
		}
	}
}

// reach takes the platoon to a speed, and lets the gaps settle.
func (d *drive) reach(speed float64) {
	const accel = 2.0 // m/s²
	from, start := d.scene.Vehicles[0].Speed, d.scene.Time
	d.tell("Going to %.1f m/s.", speed)
	d.until(time.Duration((speed-from)/accel*float64(time.Second)), func() bool {
		d.fleet.Drive(from+accel*(d.scene.Time-start).Seconds(), accel)
		return false
	})
	d.fleet.Drive(speed, 0)
	d.wait(5 * time.Second)
}
