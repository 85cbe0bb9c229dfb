import { type FamilyName, isHyperbolic } from "../choices.js";
import type { DccParameters } from "../covariance/dcc.js";
import type { FactorParameters } from "../covariance/factor.js";
import type { Sample } from "../covariance/filter.js";
import { ELLIPTICAL } from "../elliptical/families.js";
import { HYPERBOLIC } from "../hyperbolic/mixing.js";
import type { Point } from "../likelihood.js";
import { type Residuals, residualsOf } from "../residuals.js";
import { JointFit } from "./joint-fit.js";
import { LatentFactorSearch } from "./latent-factor-search.js";
import { numericalSearch } from "./numerical-search.js";
import type { CovarianceSearch } from "./search.js";
import { ellipticalSearch, shapeSearchOf } from "./shape-search.js";

/** One covariance model on one sample, fitted jointly with each family when that is first asked for. */
export class JointFits {
  private readonly fits: Map<FamilyName, JointFit> = new Map();

  /** `first` are the Gaussian pseudo-likelihood's residuals, at the coordinates `start`. */
  private constructor(
    private readonly search: CovarianceSearch,
    private readonly start: Point,
    readonly first: Residuals,
  ) {}

  /** Its first stage is the joint fit under the normal. */
  static ofLatentFactor(sample: Sample): JointFits {
    const search = new LatentFactorSearch(sample);
    const normal = new JointFit(sample, search, ellipticalSearch(ELLIPTICAL.normal, sample.length), [
      search.start,
    ]);
    const fits = new JointFits(search, normal.covariancePoint, normal.residuals);
    fits.fits.set("normal", normal);
    return fits;
  }

  static from(first: DccParameters | FactorParameters, sample: Sample): JointFits {
    const search = numericalSearch(first, sample);
    return new JointFits(search, search.start, residualsOf(first, sample));
  }

  under(family: FamilyName): JointFit {
    if (!this.fits.has(family)) this.fits.set(family, this.fit(family));
    return this.fits.get(family)!;
  }

  /** From the sequential estimates, or from the t's where those are likelier. */
  private fit(family: FamilyName): JointFit {
    const { search, first } = this;
    const shape = shapeSearchOf(family, first);
    const starts = [[...this.start, ...shape.sequential(first)]];
    if (isHyperbolic(family)) {
      const { covariancePoint, shapePoint, residuals } = this.under("student-t");
      starts.push([...covariancePoint, ...shape.sequential(residuals)]);
      const mixing = HYPERBOLIC[family].student?.(shapePoint[0]!);
      if (mixing) starts.push([...covariancePoint, ...mixing, ...first.sample.map(() => 0)]);
    }
    return new JointFit(first.sample, search, shape, starts);
  }
}
