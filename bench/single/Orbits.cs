// Floating point on object fields: eight bodies under gravity.
Kernel(1000);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(3_000_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static string Kernel(int steps)
{
    var bodies = new Body[8];
    for (int i = 0; i < bodies.Length; i++)
        bodies[i] = i == 0 ? new Body { Mass = 100 } : new Body { X = i * 2, Z = i * 0.01, Vy = Math.Sqrt(50.0 / i), Mass = 0.001 * i };
    for (int step = 0; step < steps; step++)
    {
        for (int i = 0; i < bodies.Length; i++)
        {
            Body a = bodies[i];
            for (int j = i + 1; j < bodies.Length; j++)
            {
                Body b = bodies[j];
                double dx = a.X - b.X, dy = a.Y - b.Y, dz = a.Z - b.Z;
                double squared = dx * dx + dy * dy + dz * dz, pull = 0.001 / (squared * Math.Sqrt(squared));
                a.Vx -= dx * b.Mass * pull; a.Vy -= dy * b.Mass * pull; a.Vz -= dz * b.Mass * pull;
                b.Vx += dx * a.Mass * pull; b.Vy += dy * a.Mass * pull; b.Vz += dz * a.Mass * pull;
            }
        }
        foreach (Body body in bodies) { body.X += body.Vx * 0.001; body.Y += body.Vy * 0.001; body.Z += body.Vz * 0.001; }
    }
    return bodies[3].X.ToString("F9");
}

class Body
{
    public double X, Y, Z, Vx, Vy, Vz, Mass;
}
