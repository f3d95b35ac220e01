namespace RayTracer;

abstract record Material(Vec Colour)
{
    /// <summary>The direction in which a ray leaves the surface.</summary>
    public abstract Vec Scatter(Vec direction, Vec normal, Random random);

    protected static Vec InUnitBall(Random random)
    {
        while (true)
        {
            var point = new Vec(random.NextDouble(), random.NextDouble(), random.NextDouble()) * 2 - new Vec(1, 1, 1);
            if (point.Dot(point) < 1) return point;
        }
    }
}

sealed record Matte(Vec Colour) : Material(Colour)
{
    public override Vec Scatter(Vec direction, Vec normal, Random random) => (normal + InUnitBall(random)).Unit();
}

sealed record Metal(Vec Colour, double Roughness) : Material(Colour)
{
    public override Vec Scatter(Vec direction, Vec normal, Random random) =>
        (direction.Reflect(normal) + InUnitBall(random) * Roughness).Unit();
}

sealed record Glass(double Index) : Material(new Vec(1, 1, 1))
{
    public override Vec Scatter(Vec direction, Vec normal, Random random)
    {
        bool isLeaving = direction.Dot(normal) > 0;
        Vec facing = isLeaving ? normal * -1 : normal;
        double ratio = isLeaving ? Index : 1 / Index;
        double cosine = -direction.Dot(facing);
        double square = 1 - ratio * ratio * (1 - cosine * cosine);
        double grazing = 1 - cosine;
        double reflectance = 0.04 + 0.96 * grazing * grazing * grazing * grazing * grazing;
        if (square < 0 || random.NextDouble() < reflectance) return direction.Reflect(facing);
        return direction * ratio + facing * (ratio * cosine - Math.Sqrt(square));
    }
}
