package tuning

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEveryChoiceIsValidAndHasRoomForTheReading(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		some := func() time.Duration { return time.Duration(random.Int64N(int64(30*time.Second))) >> random.IntN(20) }
		worst := Reading{Sync: some(), Trip: some()}
		timing := Choose(worst, some())
		require.NoError(t, timing.Validate(), "%+v", worst)
		require.Greater(t, timing.Retry, worst.Trip)
		require.GreaterOrEqual(t, timing.Tau1(0)/3, 3*worst.Sync)
	}
	require.NoError(t, Choose(Reading{Sync: 1 << 62, Trip: 1 << 62}, 0).Validate())
}
