function [y, bound, t] = rom_simulate(u, t, v0, breaks)
% Simulate the reduced model exported beside this file, and bound its error.
%
%   [y, bound, t] = rom_simulate(u, t, v0, breaks)
%
%   u       A function of one time that gives the m inputs, or one value for all of them.
%           Or constants. Or samples, one row for each time in t, joined by straight lines.
%   t       Increasing times from 0 or later, at which y is wanted; or just the horizon T.
%   v0      The weights in x(0) = X0*v0, or one for all. The default is 1.
%   breaks  Optional times at which u jumps or peaks. Steps are found without them, but a
%           pulse shorter than T/2000 can be missed, and the bound would then be too small.
%
%   y       The reduced model's output, one row for each time.
%   bound   The full model's output is within this of y, in the L2 norm over [0, t(end)].
%           Inf means that there is no bound.
%
%   Example:  [y, bound, t] = rom_simulate(@(t) exp(-t)*cos(t/2), 1, 0.1); plot(t, y)
%
%   Written by bilmor, for MATLAB and GNU Octave. It needs no toolbox.

bilmor_export = 'rom.mat';
rom = load(fullfile(fileparts(mfilename('fullpath')), bilmor_export));
if rom.format_version ~= 1
    error('bilmor:version', 'The export has a newer format. Export this function again.');
end
if nargin < 2
    error('bilmor:input', 'Give the input u, and the times t or the horizon.');
end
if nargin < 3 || isempty(v0), v0 = 1; end
if nargin < 4, breaks = []; end

m = numel(rom.bilinear_inputs);
t = output_times(t);
u = input_function(u, t, m);
[mesh, energy0, l2, l1] = resolve_input(u, t, double(breaks(:)), rom.bilinear_inputs(:) ~= 0);
[~, wanted] = ismember(t, mesh);

y = 0;
bound = 0;
if isfield(rom, 'rom_x0')
    s = rom.rom_x0;
    [r, q] = size(s.X0);
    v0 = spread(v0, q, 'v0');
    s.B = zeros(r, m);
    s.Equad = repmat({s.B}, 1, m);
    x = integrate(s, u, mesh, s.X0 * v0);
    y = y + (s.C * x(:, wanted)).';
    bound = bound + term(s.gamma, energy0, s.bound_v0, norm(v0));
end
if isfield(rom, 'rom_B')
    s = rom.rom_B;
    x = integrate(s, u, mesh, zeros(size(s.A, 1), 1));
    y = y + (s.C * x(:, wanted) + s.D * sample(u, t, m)).';
    bound = bound + term(s.gamma, energy0, s.bound_l2, l2) ...
                  + term(s.gamma, energy0, s.bound_l1, l1);
end
end


function t = output_times(t)
if ~isnumeric(t) || isempty(t) || ~isreal(t) || ~all(isfinite(t(:)))
    error('bilmor:input', 't must hold finite times.');
end
t = double(t(:));
if isscalar(t), t = linspace(0, t, 501).'; end
if t(1) < 0 || any(diff(t) <= 0)
    error('bilmor:input', 'The times t must increase, from 0 or later.');
end
end


function f = input_function(u, t, m)
% A function of one time that gives a column of m finite values.
if isa(u, 'function_handle')
    f = @(time) spread(u(time), m, 'u(t)');
    return
end
if isvector(u) && numel(u) == numel(t) && numel(u) ~= m, u = u(:); end
if size(u, 1) == numel(t)
    if t(1) ~= 0
        error('bilmor:input', 'Samples of u must start at t = 0.');
    end
    u = double(u);
    f = @(time) spread(between_samples(t, u, time), m, 'A row of u');
else
    constant = spread(u, m, 'u');
    f = @(time) constant;
end
end


function value = between_samples(t, u, time)
k = min(sum(t <= time), numel(t) - 1);
value = u(k, :) + (u(k + 1, :) - u(k, :)) * (time - t(k)) / (t(k + 1) - t(k));
end


function v = spread(v, count, name)
v = double(v(:));
if numel(v) == 1 && count > 1, v = v(ones(count, 1)); end
if numel(v) ~= count || ~isreal(v) || ~all(isfinite(v))
    error('bilmor:input', '%s must hold finite real values: %d, or one for all.', name, count);
end
end


function values = sample(u, times, m)
values = zeros(m, numel(times));
for k = 1:numel(times)
    values(:, k) = u(times(k));
end
end


function [mesh, energy0, l2, l1] = resolve_input(u, t, breaks, bilinear)
% Halve panels until u is smooth on each, and integrate its norms by the 7-point
% Lobatto-Kronrod rule. The error estimates are added, so that the norms err upwards.
T = t(end);
nodes = ([-1; -sqrt(2/3); -1/sqrt(5); 0; 1/sqrt(5); sqrt(2/3); 1] + 1) / 2;
weights = [77 432 625 672 625 432 77] / 2940;
roughness = null(bsxfun(@power, nodes, 0:4).').';  % zero on polynomials up to degree 4
mesh = unique([t; breaks(breaks > 0 & breaks < T); linspace(0, T, 501).'; T * 2 .^ -(10:40).']);
pending = [mesh(1:end-1), mesh(2:end)];
m = numel(bilinear);
settled = zeros(1, 3 + m);
while ~isempty(pending)
    areas = zeros(size(pending, 1), 3 + m);
    doubts = areas;
    for k = 1:size(pending, 1)
        h = pending(k, 2) - pending(k, 1);
        v = sample(u, min(pending(k, 1) + h * nodes, T), m);
        squares = sum(v .^ 2, 1);
        f = [double(bilinear.') * v .^ 2; squares; sqrt(squares); v].';
        areas(k, :) = h * weights * abs(f);
        doubts(k, :) = h * sum(abs(roughness * f), 1);
    end
    allowed = 1e-9 * (settled + sum(areas, 1));
    middles = (pending(:, 1) + pending(:, 2)) / 2;
    rough = any(bsxfun(@gt, doubts, allowed), 2) & middles > pending(:, 1) & middles < pending(:, 2);
    settled = settled + sum(areas(~rough, :) + doubts(~rough, :), 1);
    mesh = [mesh; middles(rough)]; %#ok<AGROW>
    pending = [pending(rough, 1), middles(rough); middles(rough), pending(rough, 2)];
    if numel(mesh) > 2e5 + 4 * numel(t)
        error('bilmor:input', 'u is too rough to integrate. Give it as samples.');
    end
end
mesh = sort(mesh);
settled = settled * (1 + 1e-7);
energy0 = settled(1);
l2 = sqrt(settled(2));
l1 = settled(3);
end


function value = term(gamma, energy0, constant, magnitude)
if isinf(constant)
    value = Inf;
elseif constant == 0 || magnitude == 0
    value = 0;
else
    value = exp(gamma * (gamma * energy0) / 2 + log(constant) + log(magnitude));
end
end


function states = integrate(s, u, mesh, x)
% The state at every point of the mesh. Each step is checked against two half steps.
states = zeros(numel(x), numel(mesh));
states(:, 1) = x;
scale = norm(x);
shortest = 16 * eps(mesh(end));
h = mesh(end);
for k = 2:numel(mesh)
    time = mesh(k - 1);
    while time < mesh(k)
        next = min(time + h, mesh(k));
        step = next - time;
        whole = radau(s, u, time, step, x);
        halves = radau(s, u, time + step / 2, step / 2, radau(s, u, time, step / 2, x));
        if ~all(isfinite(halves))
            error('bilmor:overflow', 'The state overflows near t = %g. Use a weaker input.', time);
        end
        if norm(whole - halves) <= 1e-9 * max(scale, norm(halves)) || h <= shortest
            x = halves;
            time = next;
            scale = max(scale, norm(x));
            h = max(h, 2 * step);
        else
            h = max(step / 4, shortest);
        end
    end
    states(:, k) = x;
end
end


function x = radau(s, u, time, h, x)
% One step of the three-stage Radau IIA method: stiff, of order 5, and here a linear solve.
w = sqrt(6);
c = [4 - w, 4 + w, 10] / 10;
a = [(88 - 7*w) / 360,     (296 - 169*w) / 1800, (-2 + 3*w) / 225
     (296 + 169*w) / 1800, (88 + 7*w) / 360,     (-2 - 3*w) / 225
     (16 - w) / 36,        (16 + w) / 36,        1 / 9];
r = numel(x);
lhs = eye(3 * r);
rhs = [x; x; x];
for j = 1:3
    v = u(time + c(j) * h);
    A = s.A;
    B = s.B;
    for k = 1:numel(v)
        A = A + v(k) * s.N{k};
        B = B + v(k) * s.Equad{k};
    end
    stage = (j - 1) * r + (1:r);
    lhs(:, stage) = lhs(:, stage) - kron(h * a(:, j), A);
    rhs = rhs + kron(h * a(:, j), B * v);
end
stages = lhs \ rhs;
x = stages(2 * r + 1:end);
end
