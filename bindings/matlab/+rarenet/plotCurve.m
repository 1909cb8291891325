function [curveLine, band] = plotCurve(result, varargin)
%PLOTCURVE Plot a result's curve over time, with the band of its intervals.
%   rarenet.plotCurve(net.estimate('reach(queue >= 5, within: 10)', 'points', 50))
%
%   'axes' names the axes to draw in, 'color' takes a colour, and 'scale' is 'linear' or 'log'. A point whose event was
%   never met has no estimate, and is a triangle at its upper bound. Other points with warnings are crosses.
%   [curveLine, band] = rarenet.plotCurve(...) returns the line, which alone enters a legend, and the band's patches.
%
%   See also rarenet.Net.
  if ~(isstruct(result) && isscalar(result) && isfield(result, 'curve') && ~isempty(result.curve))
    error('rarenet:argument', 'expected one result with a curve; estimate a timed measure with the option ''points''');
  end
  given = rarenet.internal.named(varargin, struct('axes', [], 'color', [], 'scale', 'linear'));
  if isempty(given.axes)
    given.axes = gca();
  end
  curve = result.curve;
  isBound = isnan(curve.estimate) | (curve.estimate == 0 & curve.upper > 0 & (curve.doubtful | curve.lower >= 0));
  shown = [curve.estimate, curve.lower, curve.upper];
  shown(~isfinite(shown) | (strcmp(given.scale, 'log') & shown <= 0)) = NaN;
  shown(isBound, 1:2) = NaN;

  target = given.axes;
  drawn = plot(target, curve.time, shown(:, 1), 'LineWidth', 1.5);
  if ~isempty(given.color)
    set(drawn, 'Color', given.color);
  end
  color = get(drawn, 'Color');
  band = drawBand(target, curve.time, shown, color);
  others = [band; mark(target, curve.time, shown(:, 3), isBound, 'v', color)
            mark(target, curve.time, shown(:, 1), curve.doubtful, 'x', color)];
  % A legend passes over hidden handles. So does CLA, and therefore they go when their line does.
  set(others, 'HandleVisibility', 'off');
  others = [others; holdLimits(target, curve.time, shown)];
  set(drawn, 'DeleteFcn', @(~, ~) delete(others(ishghandle(others))));
  set(target, 'YScale', given.scale);
  xlabel(target, 'time');
  ylabel(target, result.measure, 'Interpreter', 'none');
  if nargout > 0
    curveLine = drawn;
  end
end

% A patch for each stretch of points that have an estimate.
function band = drawBand(target, time, shown, color)
  % An end that cannot be drawn takes the band to the edge of the picture.
  shown(isnan(shown(:, 2)), 2) = min(shown(:));
  shown(isnan(shown(:, 3)), 3) = max(shown(:));
  edges = reshape(find(diff([false; ~isnan(shown(:, 1)); false])), 2, []);
  band = [];
  for stretch = 1:size(edges, 2)
    at = (edges(1, stretch):edges(2, stretch) - 1)';
    band = [band; patch('Parent', target, 'XData', time([at; flipud(at)]), ...
                        'YData', [shown(at, 2); shown(flipud(at), 3)], ...
                        'FaceColor', color, 'FaceAlpha', 0.25, 'EdgeColor', 'none')];
  end
end

function marks = mark(target, time, heights, chosen, marker, color)
  marks = [];
  chosen = chosen & ~isnan(heights);
  if any(chosen)
    marks = line(time(chosen), heights(chosen), 'Parent', target, 'Color', color, 'LineStyle', 'none', 'Marker', marker);
  end
end

% Octave leaves hidden handles out of the axes' limits too. An empty text counts there, and not in a legend.
function corners = holdLimits(target, time, shown)
  corners = [];
  if rarenet.internal.isOctave() && any(isfinite(shown(:)))
    corners = text(time([1; end]), [min(shown(:)); max(shown(:))], {''; ''}, 'Parent', target, ...
                   'xliminclude', 'on', 'yliminclude', 'on');
  end
end
