namespace RayTracer;

sealed class Scene
{
    const int MaxBounces = 8;
    static readonly Vec Eye = new(0, 2.2, 9);
    static readonly Vec Forward = (new Vec(0, 0.7, 0) - Eye).Unit();
    static readonly Vec Right = Forward.Cross(new Vec(0, 1, 0)).Unit();
    static readonly Vec Up = Right.Cross(Forward);

    readonly List<Sphere> spheres =
    [
        new(new Vec(0, -1000, 0), 1000, new Matte(new Vec(0.55, 0.55, 0.5))),
        new(new Vec(-2.2, 1, 0), 1, new Matte(new Vec(0.75, 0.2, 0.15))),
        new(new Vec(0, 1, 0), 1, new Glass(1.5)),
        new(new Vec(2.2, 1, 0), 1, new Metal(new Vec(0.85, 0.75, 0.55), 0.02)),
    ];

    public Scene()
    {
        var random = new Random(7);
        for (int column = -4; column <= 4; column++)
        {
            foreach (double depth in new[] { -3, 1.8, 3.2 })
            {
                var centre = new Vec(column + random.NextDouble() * 0.5, 0.22, depth + random.NextDouble() * 0.6);
                var colour = new Vec(random.NextDouble(), random.NextDouble(), random.NextDouble());
                spheres.Add(new(centre, 0.22, random.Next(3) == 0 ? new Metal(colour, 0.2) : new Matte(colour)));
            }
        }
    }

    /// <summary>The light of one random path through a point of the picture, whose centre is (0, 0).</summary>
    public Vec Sample(double x, double y, Random random)
    {
        var ray = new Ray(Eye, (Forward + Right * x + Up * y).Unit());
        var tint = new Vec(1, 1, 1);
        for (int bounce = 0; bounce < MaxBounces; bounce++)
        {
            Sphere? hit = null;
            double nearest = double.PositiveInfinity;
            foreach (Sphere sphere in spheres)
            {
                double distance = sphere.DistanceAlong(ray);
                if (distance < nearest) (hit, nearest) = (sphere, distance);
            }
            if (hit is null) return tint * Sky(ray.Direction);

            Vec point = ray.At(nearest);
            ray = new Ray(point, hit.Material.Scatter(ray.Direction, (point - hit.Centre).Unit(), random));
            tint *= hit.Material.Colour;
        }
        return default;
    }

    static Vec Sky(Vec direction) => new Vec(1, 1, 1) - new Vec(0.5, 0.3, 0) * (0.5 + 0.5 * direction.Y);
}
