// Struct operators and interface calls: a small ray tracer.
Kernel(30);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(1400);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static long Kernel(int size)
{
    var scene = new List<IShape> { new Floor() };
    for (int i = 0; i < 12; i++) scene.Add(new Ball(new Vec(i % 4 * 2 - 3, 0, i / 4 * 2 + 5), 0.8));
    long light = 0;
    for (int y = 0; y < size; y++)
        for (int x = 0; x < size; x++)
            light += (int)(255 * Trace(scene, new Vec(0, 2, 0), new Vec((double)x / size - 0.5, 0.2 - (double)y / size, 1).Unit(), 3));
    return light;
}

static double Trace(List<IShape> scene, Vec from, Vec along, int bounces)
{
    IShape nearest = null;
    double distance = 1e9;
    foreach (var shape in scene)
        if (shape.Hit(from, along) is double found && found > 1e-6 && found < distance) (nearest, distance) = (shape, found);
    if (nearest == null) return 0.2;
    Vec point = from + along * distance, normal = nearest.Normal(point);
    double shade = Math.Max(0, normal.Dot(new Vec(0.6, 0.8, 0)));
    return bounces == 0 ? shade : 0.5 * shade + 0.5 * Trace(scene, point, along - normal * (2 * along.Dot(normal)), bounces - 1);
}

readonly record struct Vec(double X, double Y, double Z)
{
    public static Vec operator +(Vec a, Vec b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);
    public static Vec operator -(Vec a, Vec b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);
    public static Vec operator *(Vec a, double k) => new(a.X * k, a.Y * k, a.Z * k);
    public double Dot(Vec b) => X * b.X + Y * b.Y + Z * b.Z;
    public Vec Unit() => this * (1 / Math.Sqrt(Dot(this)));
}

interface IShape
{
    double? Hit(Vec from, Vec along);
    Vec Normal(Vec point);
}

class Floor : IShape
{
    public double? Hit(Vec from, Vec along) => along.Y < 0 ? (-1 - from.Y) / along.Y : null;
    public Vec Normal(Vec point) => new(0, 1, 0);
}

class Ball(Vec centre, double radius) : IShape
{
    public double? Hit(Vec from, Vec along)
    {
        Vec offset = centre - from;
        double middle = offset.Dot(along), squared = middle * middle - offset.Dot(offset) + radius * radius;
        return squared < 0 ? null : middle - Math.Sqrt(squared);
    }

    public Vec Normal(Vec point) => (point - centre).Unit();
}
